#!lua
-- Give restored cases their consumer group, with none of them handed out.
redis.pcall('XGROUP', 'DESTROY', KEYS[1], ARGV[1])
return redis.call('XGROUP', 'CREATE', KEYS[1], ARGV[1], '0', 'MKSTREAM')
