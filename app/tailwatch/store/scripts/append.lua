#!lua
-- Append an entry to a source's log. Returns {status, seq, the last seq published}.
-- With no entry, it only says whether it `would`.
-- A report id's score is its seq, plus `content` / CONTENTS to know it from another with that id.
-- In format 1 there is no such fraction. A file's fraction tells how it was read.
local meta, log, tokens, reports, catalog, files = unpack(KEYS)
local format, name, known_seq, known_token, token, report, strict, entry, now, values,
  max_backlog, report_retention, content, formers, file, reading,
  archives, deleted = unpack(ARGV)
local TOKENS_KEPT, CONTENTS, MARKED = 4096, 65536, 2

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
local function stored(key, member)
  local score = member ~= '' and redis.call('ZSCORE', key, member)
  if not score then return nil end
  local seq, fraction = math.modf(tonumber(score))
  return seq, fraction * CONTENTS
end
local function note_file(seq)
  if file == '' then return end
  if redis.call('ZADD', files, string.format('%.17g', seq + reading / CONTENTS), file) == 1 then
    redis.call('ZREMRANGEBYRANK', files, 0, -tonumber(report_retention) - 1)
  end
end
local function repeated(status, seq)
  if not stored(files, file) then note_file(head) end
  return {status, seq, published}
end

local _, first_reading = stored(files, file)
if first_reading and first_reading ~= tonumber(reading) then return {'reread', 0, published} end
local first_seq, first_content = stored(reports, report)
if first_seq then
  local own = tonumber(content)
  local differs = first_content > 0 and own > 0 and first_content ~= own
    and math.max(first_content, own) > MARKED
  return repeated(differs and 'reused' or 'duplicate', first_seq)
end
-- Each is a digit, which is the highest fraction at which it counts, and a digest.
for at = 1, #formers, 17 do
  local seq, release = stored(reports, formers:sub(at + 1, at + 16))
  if seq and release <= tonumber(formers:sub(at, at)) then return repeated('duplicate', seq) end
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
note_file(head + 1)
if head % 64 == 0 then
  redis.call('ZREMRANGEBYRANK', tokens, 0, -TOKENS_KEPT - 1)
  redis.call('ZREMRANGEBYRANK', reports, 0, -tonumber(report_retention) - 1)
end
return {'appended', head + 1, published}
