#!lua flags=allow-oom
-- Ask for a deleted source's files to be removed. It is a script so that it runs on a full Redis.
return redis.call('SADD', KEYS[1], ARGV[1])
