#!lua flags=allow-oom
-- Hand out a source's oldest cases. Faults are built in log order, so nothing new is handed out
-- while another worker holds some, until it has been silent for `idle_ms`.
-- Returns {the ledger's version, entries, the number of cases waiting}.
local meta, cases = unpack(KEYS)
local group, worker, count, idle_ms = unpack(ARGV)
local m = redis.call('HMGET', meta, 'ledger', 'backlog')
if (tonumber(m[2]) or 0) == 0 then return {'', {}, 0} end

local holders = redis.call('XPENDING', cases, group)[4]
if not holders then
  local read = redis.call('XREADGROUP', 'GROUP', group, worker, 'COUNT', count, 'STREAMS', cases, '>')
  return {m[1], read and read[1][2] or {}, tonumber(m[2])}
end
local holder = holders[1][1]
local idle = holder == worker and 0 or idle_ms
local entries = redis.call('XAUTOCLAIM', cases, group, worker, idle, '0', 'COUNT', 1000)[2]
if #entries > 0 and holder ~= worker then redis.call('XGROUP', 'DELCONSUMER', cases, group, holder) end
return {m[1], entries, tonumber(m[2])}
