#!lua flags=no-writes
-- A source's counts and its catalog, as they are at one moment.
return {redis.call('HGETALL', KEYS[1]), redis.call('HGETALL', KEYS[2])}
