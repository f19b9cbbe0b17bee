#!lua flags=allow-oom
-- If this server's log holds the entry, write something for a following WAIT to wait for.
local meta, tokens = unpack(KEYS)
local seq, token = unpack(ARGV)
if tonumber(redis.call('ZSCORE', tokens, token)) ~= tonumber(seq) then return 0 end
redis.call('HSET', meta, 'confirmed', seq)
return 1
