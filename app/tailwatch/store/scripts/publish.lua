#!lua flags=allow-oom
-- Store the alarms and cases of every entry up to `seq` that has not been published yet.
-- Many items come in several calls, each `after` the last item of the one before, and only the
-- last call has the totals. It runs on a full Redis too, so that an entry that got into the log can
-- be finished. Returns 0 if the caller's history is not this log's.
local meta, tokens, alarms, windows, diagnoses, cases = unpack(KEYS)
local format, seq, token, totals, retention, group, after_seq, after_item = unpack(ARGV, 1, 8)
if tonumber(redis.call('ZSCORE', tokens, token)) ~= tonumber(seq) then return 0 end
local m = redis.call('HMGET', meta, 'published', 'staged_seq', 'staged_item')
local published, staged_seq, staged_item = tonumber(m[1]) or 0, tonumber(m[2]) or 0, tonumber(m[3])
if published >= tonumber(seq) then return 1 end

local function is_stored(item_seq, item)
  item_seq = tonumber(item_seq)
  return item_seq <= published or item_seq < staged_seq
    or (item_seq == staged_seq and tonumber(item) <= staged_item)
end
if not is_stored(after_seq, after_item) then return 0 end
if not m[1] then redis.call('XGROUP', 'CREATE', cases, group, '0', 'MKSTREAM') end

if tonumber(redis.call('HGET', meta, 'format')) < tonumber(format) then
  redis.call('HSET', meta, 'format', format)
end

-- An item is an alarm with its index and window, or else some cases with their count.
local added, queued, last = 0, 0, nil
for at = 9, #ARGV, 6 do
  local item_seq, item, kind, number, alarm, data = unpack(ARGV, at, at + 5)
  if not is_stored(item_seq, item) then
    if kind == 'cases' then
      redis.call('XADD', cases, '*', 'count', number, 'cases', data)
      queued = queued + tonumber(number)
    else
      local id = item_seq .. '-' .. number
      redis.call('XADD', alarms, id, 'alarm', alarm)
      redis.call('HSET', windows, id, data)
      added = added + 1
    end
    last = at
  end
end
if totals ~= '' then
  redis.call('HSET', meta, 'published', seq, 'summary', totals)
elseif last then
  redis.call('HSET', meta, 'published', m[1] or 0, 'staged_seq', ARGV[last], 'staged_item', ARGV[last + 1])
end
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
