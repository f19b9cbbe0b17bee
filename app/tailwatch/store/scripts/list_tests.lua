#!lua flags=allow-oom
-- Note tests that a source has measured, unless the source has been deleted meanwhile.
local meta, tests = unpack(KEYS)
local test_ids = ARGV
if redis.call('EXISTS', meta) == 0 then return 0 end
for _, test_id in ipairs(test_ids) do redis.call('HSETNX', tests, test_id, '') end
return 1
