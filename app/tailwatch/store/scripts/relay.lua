#!lua flags=allow-oom
-- Put one outbox entry's events on the shared feed, once. Each is a line: its type, a space, JSON.
local events, notices, cursors = unpack(KEYS)
local source, cursor, entry, retention, lines = unpack(ARGV)
local milliseconds, within = string.match(entry, '(%d+)-(%d+)')
local place = string.format('%015d-%09d', milliseconds, within)
if place <= (redis.call('HGET', cursors, cursor) or '') then return 0 end
redis.call('HSET', cursors, cursor, place)

-- Ids count up by one, so a reader can tell when it has missed some.
local function add(stream, counter, kind, data)
  local id = string.format('%d-0', redis.call('HINCRBY', cursors, counter, 1))
  redis.call('XADD', stream, 'MAXLEN', '~', retention, id, 'event', kind, 'source', source, 'data', data)
end
for kind, data in string.gmatch(lines, '(%S+) ([^\n]+)') do
  add(events, 'events', kind, data)
  if kind == 'fault.opened' or kind == 'fault.closed' then add(notices, 'notices', kind, data) end
end
return 1
