#!lua
-- Store one page, if it is still the caller's turn.
local meta, snapshot = unpack(KEYS)
local writer, lease_s, name, page = unpack(ARGV)
if redis.call('HGET', meta, 'writer') ~= writer then return 0 end
redis.call('HSET', meta, 'writer_until', redis.call('TIME')[1] + lease_s)
redis.call('HSET', snapshot, name, page)
return 1
