#!lua flags=allow-oom
-- Put one outbox entry's events on the shared feed, once. Each is a line: its type, a space, JSON.
-- A type that starts with ! is a notice too. A line of type `link` has a key and an incident's id.
local events, notices, cursors, links, link_ages = unpack(KEYS)
local source, cursor, entry, retention, lines = unpack(ARGV)
local LINKED_INCIDENTS = 16
local milliseconds, within = string.match(entry, '(%d+)-(%d+)')
local place = string.format('%015d-%09d', milliseconds, within)
if place <= (redis.call('HGET', cursors, cursor) or '') then return 0 end
redis.call('HSET', cursors, cursor, place)

-- Ids count up by one, so a reader can tell when it has missed some.
local counts = {}
for _, counter in ipairs({'events', 'notices'}) do
  counts[counter] = tonumber(redis.call('HGET', cursors, counter)) or 0
end

local function add(stream, counter, kind, data)
  counts[counter] = counts[counter] + 1
  local id = string.format('%d-0', counts[counter])
  redis.call('XADD', stream, 'MAXLEN', '~', retention, id, 'event', kind, 'source', source, 'data', data)
end

local function link(key, id)
  local ids = {}
  for other in string.gmatch(redis.call('HGET', links, key) or '', '%S+') do
    if other == id then return end
    ids[#ids + 1] = other
  end
  ids[#ids + 1] = id
  redis.call('HSET', links, key, table.concat(ids, ' ', math.max(#ids - LINKED_INCIDENTS + 1, 1)))
  redis.call('ZADD', link_ages, counts.events, key)
  for _, old in ipairs(redis.call('ZRANGE', link_ages, 0, -tonumber(retention) - 1)) do
    redis.call('ZREM', link_ages, old)
    redis.call('HDEL', links, old)
  end
end

-- A plain search, because a pattern takes longer over a line than storing it does.
local start = 1
while start <= #lines do
  local _, space, mark, kind = string.find(lines, '^(!?)(%S+) ', start)
  local stop = string.find(lines, '\n', space, true) or #lines + 1
  local data = string.sub(lines, space + 1, stop - 1)
  start = stop + 1
  if kind == 'link' then
    link(string.match(data, '(%S+) (%S+)'))
  else
    add(events, 'events', kind, data)
    if mark == '!' or kind == 'fault.opened' or kind == 'fault.closed' then
      add(notices, 'notices', kind, data)
    end
  end
end
redis.call('HSET', cursors, 'events', counts.events, 'notices', counts.notices)
return 1
