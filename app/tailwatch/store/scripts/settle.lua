#!lua flags=allow-oom
-- Store diagnoses with the faults and incidents that they change, and take their cases off the
-- queue, all at once. Returns 0, and does nothing, if the ledger has changed since the caller read it.
local meta, cases, windows, diagnoses, unclosed, outbox = unpack(KEYS)
local books = {faults = {unpack(KEYS, 7, 10)}, incidents = {unpack(KEYS, 11, 14)}}
local format, version, next_version, group, retention, events, work = unpack(ARGV, 1, 7)
local m = redis.call('HMGET', meta, 'ledger', 'format')
if m[1] ~= version or tonumber(m[2]) > tonumber(format) then return 0 end
redis.call('HSET', meta, 'ledger', next_version, 'format', format)
work = cjson.decode(work)

for _, id in ipairs(work.entries) do
  redis.call('XACK', cases, group, id)
  redis.call('XDEL', cases, id)
end
for field, step in pairs(work.tallies) do redis.call('HINCRBY', meta, field, step) end
for key, ids in pairs(work.unclosed) do
  if ids == '' then redis.call('HDEL', unclosed, key) else redis.call('HSET', unclosed, key, ids) end
end

local at = 7
local function next_argument() at = at + 1; return ARGV[at] end
for _, id in ipairs(work.alarms) do
  local finding = next_argument()
  if redis.call('HEXISTS', windows, id) == 1 then redis.call('HSET', diagnoses, id, finding) end
end

for _, change in ipairs(work.changes) do
  local records, annexes, live, closed = unpack(books[change.book])
  local record, annex = next_argument(), next_argument()
  redis.call('HSET', records, change.id, record)
  if annex ~= '' then redis.call('HSET', annexes, change.id, annex) end
  if change.closed then
    redis.call('ZREM', live, change.id)
    redis.call('ZADD', closed, change.rank, change.id)
    for _, id in ipairs(redis.call('ZRANGE', closed, 0, -tonumber(retention) - 1)) do
      if id ~= change.id then
        redis.call('ZREM', closed, id)
        redis.call('HDEL', records, id)
        redis.call('HDEL', annexes, id)
      end
    end
  else
    redis.call('ZADD', live, change.rank, change.id)
  end
end

if events ~= '' then
  redis.call('XADD', outbox, '*', 'events', events)
  redis.call('HSET', meta, 'outbox', 1)
end
return 1
