#!lua
-- List a source, and note what it is running. Returns 0 if there are too many sources.
local format, sources, running = unpack(KEYS)
local version, id, name, max_sources, now, running_ttl_s = unpack(ARGV)
if redis.call('HEXISTS', sources, id) == 0 then
  if redis.call('HLEN', sources) >= tonumber(max_sources) then return 0 end
  redis.call('HSET', sources, id, name)
end
if (tonumber(redis.call('GET', format)) or 0) < tonumber(version) then
  redis.call('SET', format, version)
end
if running then
  redis.call('ZADD', running, now, name)
  redis.call('EXPIRE', running, running_ttl_s)
end
return 1
