#!lua flags=allow-oom
-- Change some fields of a backtest, if it is running or new. Returns whether it was.
local key = KEYS[1]
local is_new, keep_s = unpack(ARGV)
if is_new ~= '1' and redis.call('HGET', key, 'state') ~= '"running"' then return 0 end
redis.call('HSET', key, 'alive_at', redis.call('TIME')[1], unpack(ARGV, 3))
redis.call('EXPIRE', key, keep_s)
return 1
