#!lua
-- Note how long a batch of line protocol is, by its first line. Returns the lengths of the recent
-- batches that began with that line.
local KEPT, KEPT_S = 256, 7 * 86400
local first_line, length = ARGV[1], ARGV[2]
local lengths = {}
for _, note in ipairs(redis.call('LRANGE', KEYS[1], 0, -1)) do
  if note:sub(1, #first_line) == first_line then
    lengths[#lengths + 1] = tonumber(note:sub(#first_line + 1))
  end
end
redis.call('LPUSH', KEYS[1], first_line .. length)
redis.call('LTRIM', KEYS[1], 0, KEPT - 1)
redis.call('EXPIRE', KEYS[1], KEPT_S)
return lengths
