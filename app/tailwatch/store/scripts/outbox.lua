#!lua flags=allow-oom
-- Drop the outbox entries named, which have been relayed, and return the next ones.
local meta, outbox = unpack(KEYS)
local relayed = ARGV
if #relayed > 0 then redis.call('XDEL', outbox, unpack(relayed)) end
local entries = redis.call('XRANGE', outbox, '-', '+', 'COUNT', 16)
if #entries == 0 then redis.call('HDEL', meta, 'outbox') end
return entries
