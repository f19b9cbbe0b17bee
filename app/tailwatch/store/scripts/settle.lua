#!lua flags=allow-oom
-- Store diagnoses and the faults they change, and take their cases off the queue, all at once.
-- Returns 0, and does nothing, if the ledger has changed since the caller read it.
local meta, cases, windows, diagnoses, faults, evidence, unclosed, live, closed, outbox = unpack(KEYS)
local format, version, next_version, group, retention, events, work = unpack(ARGV, 1, 7)
local m = redis.call('HMGET', meta, 'ledger', 'format')
if m[1] ~= version or tonumber(m[2]) > tonumber(format) then return 0 end
redis.call('HSET', meta, 'ledger', next_version, 'format', format)
work = cjson.decode(work)

for _, id in ipairs(work.entries) do
  redis.call('XACK', cases, group, id)
  redis.call('XDEL', cases, id)
end
if work.cases > 0 then redis.call('HINCRBY', meta, 'backlog', -work.cases) end

local at = 7
local function next_argument() at = at + 1; return ARGV[at] end
for _, id in ipairs(work.alarms) do
  local finding = next_argument()
  if redis.call('HEXISTS', windows, id) == 1 then redis.call('HSET', diagnoses, id, finding) end
end

local function tally(fault, step)
  if fault.state ~= 'closed' then
    redis.call('HINCRBY', meta, 'faults:' .. fault.state .. ':' .. fault.cause, step)
  end
end
for _, change in ipairs(work.faults) do
  local record, proof = next_argument(), next_argument()
  local before = redis.call('HGET', faults, change.id)
  if before then tally(cjson.decode(before).fault, -1) end
  tally(change, 1)
  redis.call('HSET', faults, change.id, record)
  if proof ~= '' then redis.call('HSET', evidence, change.id, proof) end
  if change.state == 'closed' then
    if redis.call('HGET', unclosed, change.key) == change.id then
      redis.call('HDEL', unclosed, change.key)
    end
    redis.call('ZREM', live, change.id)
    redis.call('ZADD', closed, change.rank, change.id)
    for _, id in ipairs(redis.call('ZRANGE', closed, 0, -tonumber(retention) - 1)) do
      if id ~= change.id then
        redis.call('ZREM', closed, id)
        redis.call('HDEL', faults, id)
        redis.call('HDEL', evidence, id)
      end
    end
  else
    redis.call('HSET', unclosed, change.key, change.id)
    redis.call('ZADD', live, change.rank, change.id)
  end
end

if events ~= '' then
  redis.call('XADD', outbox, '*', 'events', events)
  redis.call('HSET', meta, 'outbox', 1)
end
return 1
