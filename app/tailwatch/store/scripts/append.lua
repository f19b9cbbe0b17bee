#!lua
-- Append an entry to a source's log. Returns {status, seq, the last seq published}.
-- With no entry, it only says whether it `would`.
-- A report id's score is its seq, plus `content` / CONTENTS to know it from another with that id.
-- In format 1 there is no such fraction.
local meta, log, tokens, reports, catalog = unpack(KEYS)
local format, name, known_seq, known_token, token, report, strict, entry, now, values,
  max_backlog, report_retention, content, former, only_if_released,
  archives, deleted = unpack(ARGV)
local TOKENS_KEPT, CONTENTS = 4096, 65536

local m = redis.call('HMGET', meta, 'seq', 'token', 'published', 'backlog', 'format', 'archived')
local head, head_token, published = tonumber(m[1]) or 0, m[2] or '', tonumber(m[3]) or 0
if m[5] and tonumber(m[5]) > tonumber(format) then return {'newer', tonumber(m[5]), 0} end

-- A client library may send a command again when it loses the reply.
local sent = redis.call('ZSCORE', tokens, token)
if sent then return {'appended', tonumber(sent), published} end

known_seq = tonumber(known_seq)
if known_seq > head or (known_seq == head and known_token ~= head_token) then
  return {'stale', head, published}
end
local first = report ~= '' and redis.call('ZSCORE', reports, report)
if first then
  local first_seq, fraction = math.modf(tonumber(first))
  local differs = fraction > 0 and content ~= '0' and fraction * CONTENTS ~= tonumber(content)
  return {differs and 'reused' or 'duplicate', first_seq, published}
end
local earlier = former ~= '' and redis.call('ZSCORE', reports, former)
if earlier then
  local first_seq, fraction = math.modf(tonumber(earlier))
  if fraction == 0 or only_if_released == '0' then return {'duplicate', first_seq, published} end
end
if strict == '1' and known_seq < head then return {'behind', head, published} end
if values ~= '0' and (tonumber(m[4]) or 0) >= tonumber(max_backlog) then
  return {'backlog', head, published}
end
if entry == '' then return {'would', head + 1, published} end

local seq = string.format('%d', head + 1)
redis.call('XADD', log, seq .. '-0', 'token', token, 'previous', head_token, 'entry', entry)
redis.call('HSET', meta, 'seq', seq, 'token', token, 'format', format)
redis.call('ZADD', tokens, seq, token)
if head == 0 then redis.call('HSET', meta, 'name', name, 'ledger', token, 'grouped', 1) end
if head == 0 and archives == '1' then redis.call('HSET', meta, 'archived', 0) end
if m[6] or (head == 0 and archives == '1') then
  redis.call('HINCRBY', meta, 'unarchived_bytes', #entry)
  redis.call('HSETNX', meta, 'unarchived_since', now)
  if deleted ~= '' then  -- which makes the backlog due at once
    redis.call('HSET', catalog, 'deleted ' .. seq, deleted)
    redis.call('HSET', meta, 'unarchived_since', 0)
  end
end
if values ~= '0' then
  redis.call('HSET', meta, 'last_report', now)
  redis.call('HINCRBY', meta, 'values', values)
end
if report ~= '' then
  redis.call('ZADD', reports, string.format('%.17g', head + 1 + content / CONTENTS), report)
end
if head % 64 == 0 then
  redis.call('ZREMRANGEBYRANK', tokens, 0, -TOKENS_KEPT - 1)
  redis.call('ZREMRANGEBYRANK', reports, 0, -tonumber(report_retention) - 1)
end
return {'appended', head + 1, published}
