#!lua
-- Give restored cases their consumer group, with none of them handed out.
local cases, group = KEYS[1], ARGV[1]
redis.pcall('XGROUP', 'DESTROY', cases, group)
return redis.call('XGROUP', 'CREATE', cases, group, '0', 'MKSTREAM')
