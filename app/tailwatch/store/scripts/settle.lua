#!lua flags=allow-oom
-- Store diagnoses with the faults and incidents that they change, and take their cases off the
-- queue, all at once. Returns 0, and does nothing, if the ledger has changed since the caller read it.
local meta, cases, windows, diagnoses, unclosed, outbox, alarms = unpack(KEYS)
local books = {faults = {unpack(KEYS, 8, 11)}, incidents = {unpack(KEYS, 12, 15)}}
local held = KEYS[16]
local format, version, next_version, group, retention, events, work = unpack(ARGV, 1, 7)
local MOST_TRIMMED = 1000
local m = redis.call('HMGET', meta, 'ledger', 'format', 'archived')
if m[1] ~= version or tonumber(m[2]) > tonumber(format) then return 0 end
redis.call('HSET', meta, 'ledger', next_version, 'format', format)
work = cjson.decode(work)

for _, id in ipairs(work.entries) do
  redis.call('XACK', cases, group, id)
  redis.call('XDEL', cases, id)
end
for field, step in pairs(work.tallies) do redis.call('HINCRBY', meta, field, step) end
for key, ids in pairs(work.unclosed) do
  if ids == '' then redis.call('HDEL', unclosed, key) else redis.call('HSET', unclosed, key, ids) end
end

local at = 7
local function next_argument() at = at + 1; return ARGV[at] end
for _, field in ipairs(work.findings) do redis.call('HSET', diagnoses, field, next_argument()) end

-- Old alarms go a report at a time, and only those from before the last one that this turn has
-- worked on, because the queue refers to the rest.
local more = tonumber(redis.call('HGET', meta, 'more_alarms')) or 0
local excess, gone = redis.call('XLEN', alarms) + more - work.keep_alarms, 0
if excess > 0 and work.before > 1 then
  local most = math.min(excess, #work.findings + MOST_TRIMMED)
  for _, entry in ipairs(redis.call('XRANGE', alarms, '-', string.format('%d', work.before - 1), 'COUNT', most)) do
    local id, is_list = entry[1], entry[2][1] == 'count'
    local count, seq = is_list and tonumber(entry[2][2]) or 1, string.match(id, '%d+')
    if count > excess then break end
    local list = is_list and m[3] and tonumber(seq) > tonumber(m[3]) and redis.call('HGET', windows, seq)
    if list then redis.call('HSET', held, seq, list) end
    redis.call('HDEL', windows, id, seq, seq .. ' windows')
    for field in string.gmatch(is_list and entry[2][4] or id, '%S+') do
      redis.call('HDEL', diagnoses, field)
    end
    excess, gone, more = excess - count, gone + 1, more - (count - 1)
  end
  redis.call('XTRIM', alarms, 'MAXLEN', redis.call('XLEN', alarms) - gone)
  redis.call('HSET', meta, 'more_alarms', more)
end

for _, change in ipairs(work.changes) do
  local records, annexes, live, closed = unpack(books[change.book])
  local record, annex = next_argument(), next_argument()
  redis.call('HSET', records, change.id, record)
  if annex ~= '' then redis.call('HSET', annexes, change.id, annex) end
  if change.closed then
    redis.call('ZREM', live, change.id)
    redis.call('ZADD', closed, change.rank, change.id)
    for _, id in ipairs(redis.call('ZRANGE', closed, 0, -tonumber(retention) - 1)) do
      if id ~= change.id then
        redis.call('ZREM', closed, id)
        redis.call('HDEL', records, id)
        redis.call('HDEL', annexes, id)
      end
    end
  else
    redis.call('ZADD', live, change.rank, change.id)
  end
end

if events ~= '' then
  redis.call('XADD', outbox, '*', 'events', events)
  redis.call('HSET', meta, 'outbox', 1)
end
return 1
