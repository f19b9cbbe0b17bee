#!lua flags=allow-oom
-- Take, keep or end the turn to change a source's files. Returns 0 if it is another's, 2 if it was
-- taken from one who never ended it, and otherwise 1.
local meta = KEYS[1]
local step, turn, lease_s, worker = unpack(ARGV)
local m = redis.call('HMGET', meta, 'archived', 'archiver', 'archiver_until')
local now = tonumber(redis.call('TIME')[1])
if not m[1] or (step ~= 'take' and m[2] ~= turn) then return 0 end
if step == 'end' then
  redis.call('HDEL', meta, 'archiver', 'archiver_until')
  return 1
end
if m[2] and string.sub(m[2], 1, #worker) ~= worker and tonumber(m[3]) > now then return 0 end
redis.call('HSET', meta, 'archiver', turn, 'archiver_until', now + lease_s)
redis.call('HSETNX', meta, 'history', string.sub(turn, -16))
return m[2] and m[2] ~= turn and 2 or 1
