#!lua
-- Append an entry that has been applied already, and publish what it has brought about. One script
-- costs one disk sync. The keys and arguments are those of append.lua, and then of publish.lua.
-- The last argument says how many are the latter's.
local APPEND_KEYS, last = 6, #ARGV - 1
--include append
--include publish
local result = append(KEYS, ARGV)
if result[1] == 'appended' then
  if publish({unpack(KEYS, APPEND_KEYS + 1)}, {unpack(ARGV, last - ARGV[#ARGV] + 1, last)}) == 1 then
    result[3] = result[2]
  end
end
return result
