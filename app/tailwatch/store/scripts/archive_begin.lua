#!lua
-- Begin to archive a source that has entries already, from its next one on.
local meta, catalog, held = unpack(KEYS)
local remembered, now_us = unpack(ARGV)
local m = redis.call('HMGET', meta, 'seq', 'archived', 'values')
if not m[1] or m[2] then return 0 end
redis.call('HSET', meta, 'archived', m[1], 'archived_values', m[3] or 0)
redis.call('HSET', held, 'remembered', remembered)
if m[3] then  -- a Stretch, with values of any time up to now
  local stretch = '[1,%s,%s,-62135596800000000,%s,%s,0,"",0,"before"]'
  redis.call('HSET', catalog, 1, string.format(stretch, m[1], m[3], now_us, now_us))
end
return 1
