#!lua flags=allow-oom
-- Note that a webhook has had notice `delivered` (0 for none), and hand out its next ones, unless
-- another replica is serving it. A new webhook starts with the notices that come after it.
local notices, cursors, lease = unpack(KEYS)
local webhook, worker, lease_ms, delivered, count = unpack(ARGV)
local field = 'webhook:' .. webhook
local m = redis.call('HMGET', cursors, field, 'notices')
local last = tonumber(m[2]) or 0
local done = math.min(math.max(tonumber(m[1]) or last, tonumber(delivered)), last)
if tonumber(m[1]) ~= done then redis.call('HSET', cursors, field, done) end

local holder = redis.call('GET', lease)
if done == last then
  if holder == worker then redis.call('DEL', lease) end
  return {}
end
if holder and holder ~= worker then return {} end
redis.call('SET', lease, worker, 'PX', lease_ms)
return redis.call('XRANGE', notices, string.format('%d', done + 1), '+', 'COUNT', count)
