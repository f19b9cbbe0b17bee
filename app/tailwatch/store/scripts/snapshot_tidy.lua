#!lua flags=allow-oom
-- Free a little of what the snapshot has replaced: Redis does nothing else while it frees memory.
-- With nothing left to free, end the caller's turn. Returns whether to call again.
local meta, snapshot, log = unpack(KEYS)
local writer, pages = ARGV[1], {unpack(ARGV, 2)}
local m = redis.call('HMGET', meta, 'writer', 'snapshot')
if m[1] ~= writer then return 0 end
if #pages > 0 then redis.call('HDEL', snapshot, unpack(pages)) end
local oldest = string.format('%d', m[2] + 1)
if redis.call('XTRIM', log, 'MINID', '~', oldest, 'LIMIT', 100) > 0 or #pages > 0 then return 1 end
redis.call('XTRIM', log, 'MINID', oldest)
redis.call('HDEL', meta, 'writer', 'writer_until')
return 0
