#!lua flags=allow-oom
-- If this server's log holds the entry, write something for a following WAIT to wait for.
local meta, tokens = unpack(KEYS)
if tonumber(redis.call('ZSCORE', tokens, ARGV[2])) ~= tonumber(ARGV[1]) then return 0 end
redis.call('HSET', meta, 'confirmed', ARGV[1])
return 1
