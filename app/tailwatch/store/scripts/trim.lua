#!lua flags=allow-oom
-- Free a little of the log that both the snapshot and the archive have. Returns whether there is more.
local meta, log = unpack(KEYS)
local m = redis.call('HMGET', meta, 'snapshot', 'archived')
local oldest = string.format('%d', math.min(tonumber(m[1]) or 0, tonumber(m[2]) or math.huge) + 1)
if redis.call('XTRIM', log, 'MINID', '~', oldest, 'LIMIT', 100) > 0 then return 1 end
redis.call('XTRIM', log, 'MINID', oldest)
return 0
