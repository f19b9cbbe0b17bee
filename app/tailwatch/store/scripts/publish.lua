#!lua flags=allow-oom
-- Store the alarms and cases of every entry up to `seq` that has not been published yet.
-- Many items come in several calls, each `after` the last item of the one before, and only the
-- last call has the totals. It runs on a full Redis too, so that an entry that got into the log can
-- be finished. Returns 0 if the caller's history is not this log's.
local meta, tokens, alarms, windows, cases = unpack(KEYS)
local format, seq, token, totals, group, after_seq, after_item = unpack(ARGV, 1, 7)
if tonumber(redis.call('ZSCORE', tokens, token)) ~= tonumber(seq) then return 0 end
local m = redis.call('HMGET', meta, 'published', 'staging_seq', 'staging_item', 'staged_seq')
local published, staged_seq, staged_item = tonumber(m[1]) or 0, tonumber(m[2]) or 0, tonumber(m[3])
if published >= tonumber(seq) then return 1 end
-- After the id of any single alarm of the same entry.
local LIST = '-1000000'

-- Format 1 counted other items. An entry that it has half published is published anew.
if (tonumber(m[4]) or 0) > published then
  for _, alarm in ipairs(redis.call('XRANGE', alarms, m[4], m[4])) do
    redis.call('XDEL', alarms, alarm[1])
    redis.call('HDEL', windows, alarm[1])
  end
  staged_seq, staged_item = tonumber(m[4]), -1
  redis.call('HDEL', meta, 'staged_seq', 'staged_item')
  redis.call('HSET', meta, 'staging_seq', m[4], 'staging_item', -1)
end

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

local queued, last = 0, nil
for at = 8, #ARGV, 6 do
  local item_seq, item, kind, number, text, data = unpack(ARGV, at, at + 5)
  if not is_stored(item_seq, item) then
    if kind == 'cases' then  -- a parcel, and where its alarms are in their list
      redis.call('XADD', cases, '*', 'count', number, 'cases', data, 'alarms', text)
      queued = queued + tonumber(number)
    elseif kind == 'windows' then
      redis.call('HSET', windows, number, data)
    elseif kind == 'list' then
      redis.call('XADD', alarms, item_seq .. LIST, 'count', number, 'fields', text)
      redis.call('HSET', windows, item_seq, data)
      redis.call('HINCRBY', meta, 'more_alarms', number - 1)  -- than the stream has entries
    else
      redis.call('XADD', alarms, item_seq .. '-' .. number, 'alarm', text)
      redis.call('HSET', windows, item_seq .. '-' .. number, data)
    end
    last = at
  end
end
if totals ~= '' then
  redis.call('HSET', meta, 'published', seq, 'summary', totals)
elseif last then
  redis.call('HSET', meta, 'published', m[1] or 0, 'staging_seq', ARGV[last], 'staging_item', ARGV[last + 1])
end
if queued > 0 then redis.call('HINCRBY', meta, 'backlog', queued) end
return 1
