#!lua flags=allow-oom
-- Make a manifest the snapshot. `through` is the newest entry in any page.
-- Returns the names of the pages that are no longer needed, or nil if nothing was done.
local meta, snapshot, tokens = unpack(KEYS)
local writer, seq, through, token, manifest = unpack(ARGV)
local m = redis.call('HMGET', meta, 'writer', 'published', 'snapshot')
if m[1] ~= writer or (tonumber(m[2]) or 0) < tonumber(through)
  or (tonumber(m[3]) or 0) > tonumber(seq)
  or tonumber(redis.call('ZSCORE', tokens, token)) ~= tonumber(through) then
  return false
end
local unneeded = {}
for _, page in ipairs(redis.call('HKEYS', snapshot)) do unneeded[page] = true end
for _, page in ipairs(cjson.decode(manifest).pages) do
  if not unneeded[page] then return false end
  unneeded[page] = nil
end
unneeded.manifest = nil
redis.call('HSET', snapshot, 'manifest', manifest)
redis.call('HSET', meta, 'snapshot', seq)
local names = {}
for page in pairs(unneeded) do names[#names + 1] = page end
return names
