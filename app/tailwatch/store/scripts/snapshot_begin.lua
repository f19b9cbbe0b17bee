#!lua flags=allow-oom
-- Take the turn to write a snapshot, unless another replica has it. The turn only saves double
-- work: snapshot_commit is what keeps a snapshot whole. Returns {the manifest}, or nothing.
local meta, snapshot = unpack(KEYS)
local format, writer, lease_s = unpack(ARGV)
local m = redis.call('HMGET', meta, 'seq', 'writer', 'writer_until', 'format')
local now = tonumber(redis.call('TIME')[1])
if not m[1] or tonumber(m[4]) > tonumber(format) then return {} end
if m[2] and m[2] ~= writer and tonumber(m[3]) > now then return {} end
redis.call('HSET', meta, 'writer', writer, 'writer_until', now + lease_s, 'format', format)

local manifest = redis.call('HGET', snapshot, 'manifest')
if m[2] then  -- the last writer never finished: drop its pages
  local kept = {manifest = true}
  for _, page in ipairs(manifest and cjson.decode(manifest).pages or {}) do kept[page] = true end
  for _, page in ipairs(redis.call('HKEYS', snapshot)) do
    if not kept[page] then redis.call('HDEL', snapshot, page) end
  end
end
return {manifest or ''}
