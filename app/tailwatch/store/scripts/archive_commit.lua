#!lua flags=allow-oom
-- Change a source's catalog, and perhaps move the archive's place in the log, all at once.
-- Returns 0, and does nothing, if the turn is lost or the log is not the one that the caller read.
local meta, catalog, held, log = unpack(KEYS)
local change, remembered = cjson.decode(ARGV[1]), ARGV[2]
local m = redis.call('HMGET', meta, 'archived', 'archiver', 'archive_commit', 'seq')
if m[3] == change.id then return 1 end  -- a client library has sent it again
if not m[1] or (change.turn ~= '' and m[2] ~= change.turn) then return 0 end

if change.taken then
  local taken = change.taken
  local last = redis.call('XRANGE', log, taken.last, taken.last)[1]
  if m[1] ~= taken.after or not last or last[2][2] ~= taken.token then return 0 end
  redis.call('HSET', meta, 'archived', taken.last)
  redis.call('HINCRBY', meta, 'archived_values', taken.values)
  redis.call('HINCRBY', meta, 'unarchived_bytes', '-' .. taken.size)
  if m[4] == taken.last then redis.call('HDEL', meta, 'unarchived_since', 'unarchived_bytes') end
  for _, field in ipairs(redis.call('HKEYS', held)) do
    if (tonumber(field) or math.huge) <= tonumber(taken.last) then redis.call('HDEL', held, field) end
  end
  if remembered ~= '' then redis.call('HSET', held, 'remembered', remembered) end
  if taken.since ~= '' and m[4] ~= taken.last then
    redis.call('HSET', meta, 'unarchived_since', taken.since)
  end
end
for _, field in ipairs(change.remove) do redis.call('HDEL', catalog, field) end
for field, stretch in pairs(change.put) do redis.call('HSET', catalog, field, stretch) end
redis.call('HSET', meta, 'archive_commit', change.id)
return 1
