#!lua flags=no-writes
-- Read keys as they are at one moment: for each, its type and its contents.
local snapshot = ARGV[1]
local result = {}
for at, key in ipairs(KEYS) do
  local kind, contents = redis.call('TYPE', key).ok, {}
  if kind == 'hash' and key == snapshot then  -- a snapshot's pages never change: read them later
    local manifest = redis.call('HGET', key, 'manifest')
    contents = manifest and {'manifest', manifest} or {}
  elseif kind == 'hash' then
    contents = redis.call('HGETALL', key)
  elseif kind == 'zset' then
    contents = redis.call('ZRANGE', key, 0, -1, 'WITHSCORES')
  elseif kind == 'stream' then
    contents = redis.call('XRANGE', key, '-', '+')
  end
  result[at] = {kind, contents}
end
return result
