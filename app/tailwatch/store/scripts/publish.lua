#!lua flags=allow-oom
-- Store the alarms and cases of every entry up to `seq` that has not been published yet.
-- It runs on a full Redis too, so that an entry that got into the log can be finished.
-- Returns 0 if the caller's history is not this log's.
local meta, tokens, alarms, windows, diagnoses, cases = unpack(KEYS)
local seq, token, summary, retention, group = unpack(ARGV, 1, 5)
if tonumber(redis.call('ZSCORE', tokens, token)) ~= tonumber(seq) then return 0 end
local published = tonumber(redis.call('HGET', meta, 'published')) or 0
if published >= tonumber(seq) then return 1 end
if published == 0 then redis.call('XGROUP', 'CREATE', cases, group, '0', 'MKSTREAM') end

-- Each item is (seq, index, alarm, window) or (seq, -count, '', packed cases).
local added, queued = 0, 0
for at = 6, #ARGV, 4 do
  if tonumber(ARGV[at]) > published then
    local index = tonumber(ARGV[at + 1])
    if index < 0 then
      redis.call('XADD', cases, '*', 'count', -index, 'cases', ARGV[at + 3])
      queued = queued - index
    else
      local id = ARGV[at] .. '-' .. ARGV[at + 1]
      redis.call('XADD', alarms, id, 'alarm', ARGV[at + 2])
      redis.call('HSET', windows, id, ARGV[at + 3])
      added = added + 1
    end
  end
end
redis.call('HSET', meta, 'published', seq, 'summary', summary)
if queued > 0 then redis.call('HINCRBY', meta, 'backlog', queued) end

-- Old alarms go in batches, and never those of the entries just published.
local excess = added > 0 and redis.call('XLEN', alarms) - tonumber(retention) or 0
if excess >= math.min(64, tonumber(retention) / 10) and published > 0 then
  local count = math.min(excess, added + 1000)
  local old = redis.call('XRANGE', alarms, '-', string.format('%d', published), 'COUNT', count)
  for _, alarm in ipairs(old) do
    redis.call('HDEL', windows, alarm[1])
    redis.call('HDEL', diagnoses, alarm[1])
  end
  redis.call('XTRIM', alarms, 'MAXLEN', redis.call('XLEN', alarms) - #old)
end
return 1
