#!lua flags=allow-oom
-- Remove all the keys of a source. Returns whether it existed.
local existed = redis.call('EXISTS', KEYS[1])
redis.call('UNLINK', unpack(KEYS))
return existed
