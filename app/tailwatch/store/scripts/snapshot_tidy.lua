#!lua flags=allow-oom
-- Free a little of what the snapshot has replaced: Redis does nothing else while it frees memory.
-- With nothing left to free, end the caller's turn. Returns whether to call again.
local meta, snapshot, log = unpack(KEYS)
local writer, pages = ARGV[1], {unpack(ARGV, 2)}
--include trim
if redis.call('HGET', meta, 'writer') ~= writer then return 0 end
if #pages > 0 then redis.call('HDEL', snapshot, unpack(pages)) end
if trim({meta, log}) == 1 or #pages > 0 then return 1 end
redis.call('HDEL', meta, 'writer', 'writer_until')
return 0
