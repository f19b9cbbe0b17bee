"""The one door to Redis: deadlines, scripts, and failures turned into our own errors."""

import asyncio
import contextlib
import hashlib
import logging
import math
import re
import time
from collections.abc import AsyncIterator, Callable, Sequence
from functools import cache
from importlib.resources import files
from typing import Any

from redis import exceptions
from redis.asyncio import Redis, RedisCluster

from tailwatch.store import keys
from tailwatch.store.clients import Client, close_client, make_client
from tailwatch.store.errors import StoreError, UnavailableError

log = logging.getLogger(__name__)

Argument = bytes | str | int | float

_SLOWEST_BYTES_PER_S = 10e6
_WAIT_MS = 1500
_REST_S = 3.0
_FAILURES = (exceptions.RedisError, exceptions.RedisClusterException, OSError)


@cache
def _script(name: str) -> tuple[str, str]:
    """A line `--include NAME` makes that script a function of its keys and arguments."""

    def as_function(line: re.Match[str]) -> str:
        body = _script(line[1])[0].partition("\n")[2]
        return f"local function {line[1]}(KEYS, ARGV)\n{body}end"

    text = (files("tailwatch.store") / "scripts" / f"{name}.lua").read_text("utf-8")
    text = re.sub(r"(?m)^--include (\w+)$", as_function, text)
    return text, hashlib.sha1(text.encode()).hexdigest()


def check_format(stored: bytes | str | int | None) -> None:
    if stored is not None and int(stored) > keys.FORMAT_VERSION:
        raise StoreError(
            f"the stored data is in format {int(stored)}, and this Tailwatch reads up to format"
            f" {keys.FORMAT_VERSION}. Nothing was changed; run a newer Tailwatch"
        )


class Database:
    """Connects on first use, and again whenever it has to.

    `complaint` gives a better reason for a failure than Redis's silence, if it knows of one.
    """

    def __init__(
        self,
        url: str,
        timeout_s: float = 3.0,
        restoring: bool = False,
        complaint: Callable[[], str | None] = lambda: None,
    ) -> None:
        self._complaint = complaint
        self.url = url
        # The least of the servers' limits on their memory, or 0, as they were at the start.
        self.max_memory = 0
        self._timeout_s = timeout_s
        self._restoring = restoring
        self._client = make_client(url, timeout_s)
        self._checked = False
        self._connecting = asyncio.Lock()
        # When each shard that is away last failed. A single server is the shard "".
        self._failed_at: dict[str, float] = {}

    def failed_at(self, key: Argument) -> float:
        return self._failed_at.get(self._shard(key), -math.inf)

    async def call(self, *command: Argument) -> Any:
        async with self._talking(command[1], command) as client:
            return await client.execute_command(*command)

    async def call_all(self, commands: Sequence[Sequence[Argument]]) -> list[Any]:
        """In one round trip to each server; not atomic."""
        async with self._talking(commands[0][1] if commands else keys.FORMAT) as client:
            pipeline = client.pipeline(transaction=False)
            for command in commands:
                pipeline.execute_command(*command)
            return await pipeline.execute()

    async def call_reachable(self, commands: Sequence[Sequence[Argument]]) -> list[Any]:
        """As `call_all`, with None for each command whose shard of a cluster is away."""
        if not (self._checked and isinstance(self._client, RedisCluster)):
            return await self.call_all(commands)
        places: dict[str, list[int]] = {}
        for at, command in enumerate(commands):
            if not self.is_resting(command[1]):
                places.setdefault(self._shard(command[1]), []).append(at)
        answers: dict[int, Any] = {}

        async def ask(some: list[int]) -> None:
            with contextlib.suppress(UnavailableError):
                found = await self.call_all([commands[at] for at in some])
                answers.update(zip(some, found, strict=True))

        await asyncio.gather(*map(ask, places.values()))
        return list(map(answers.get, range(len(commands))))

    def is_resting(self, key: Argument) -> bool:
        """Whether the key's shard has just failed, so that work which can do without it should."""
        return bool(self._shard(key)) and time.monotonic() < self.failed_at(key) + _REST_S

    async def run(self, script: str, names: Sequence[str], *arguments: Argument) -> Any:
        text, sha = _script(script)
        async with self._talking(names[0], arguments) as client:
            try:
                return await client.execute_command("EVALSHA", sha, len(names), *names, *arguments)
            except exceptions.NoScriptError:
                return await client.execute_command("EVAL", text, len(names), *names, *arguments)

    async def run_and_wait(
        self, replicas: int, script: str, names: Sequence[str], *arguments: Argument
    ) -> Any:
        """Run a script that writes, and wait until replicas have it and all that came before."""
        command = ("EVAL", _script(script)[0], len(names), *names, *arguments)
        # WAIT speaks for the writes of its own connection only.
        async with self._talking(names[0]) as client, _connection(client, names[0]) as connection:
            packed = connection.pack_commands([command, ("WAIT", replicas, _WAIT_MS)])
            await connection.send_packed_command(packed)
            result, reached = await connection.read_response(), await connection.read_response()
            if reached < replicas:
                raise exceptions.RedisError(f"{reached} of {replicas} replicas have the write")
            return result

    async def compact(self, free: int, log_size: int) -> None:
        """Have a single server rewrite its log without what was deleted, if that frees space."""
        async with self._talking(keys.FORMAT) as client:
            info = await client.info()
            needed = info["used_memory_dataset"]
            if needed < min(free, log_size / 2) and not info["aof_rewrite_in_progress"]:
                await client.bgrewriteaof()

    async def connect(self) -> None:
        await self.call("GET", keys.FORMAT)

    async def close(self) -> None:
        await close_client(self._client)

    @contextlib.asynccontextmanager
    async def _talking(
        self, key: Argument, arguments: Sequence[Argument] = ()
    ) -> AsyncIterator[Client]:
        size = sum(len(argument) for argument in arguments if isinstance(argument, bytes))
        try:
            async with asyncio.timeout(self._timeout_s + size / _SLOWEST_BYTES_PER_S):
                if not self._checked:
                    await self._check()
                yield self._client
        except exceptions.OutOfMemoryError:
            raise UnavailableError(
                "Redis is full: raise its maxmemory or delete a source"
            ) from None
        except _FAILURES as error:
            raise await self._failure(error, self._shard(key)) from error
        if self._failed_at and (shard := self._shard(key)) in self._failed_at:
            del self._failed_at[shard]
            log.info("Redis is back")

    def _shard(self, key: Argument) -> str:
        if isinstance(self._client, RedisCluster):
            with contextlib.suppress(*_FAILURES, LookupError):
                if node := self._client.get_node_from_key(str(key)):
                    return str(node.name)
        return ""

    async def _failure(self, error: Exception, shard: str) -> Exception:
        if not self._checked and isinstance(error, exceptions.AuthenticationError):
            return StoreError(f"Redis refused the user or the password in its URL: {error}")
        if isinstance(error, exceptions.NoPermissionError):
            return StoreError(
                f"the Redis user lacks a permission: {error}. It needs ~tailwatch:* and +@all, of"
                " which -@dangerous may be taken away"
            )
        who = f"Redis is unavailable (the shard at {shard})" if shard else "Redis is unavailable"
        reason = self._complaint() or f"{who}: {str(error)[:200] or 'it did not answer in time'}"
        if shard not in self._failed_at:
            log.warning(reason)
        self._failed_at[shard] = time.monotonic()
        # New connections ask again who the primary is.
        if not isinstance(self._client, RedisCluster):
            with contextlib.suppress(*_FAILURES):
                await self._client.connection_pool.disconnect(inuse_connections=False)
        return UnavailableError(reason)

    async def _check(self) -> None:
        async with self._connecting:
            if self._checked:
                return
            infos = await self._server_infos()
            for info in infos:
                _check_server(info)
            self.max_memory = min(filter(None, (one.get("maxmemory") for one in infos)), default=0)
            check_format(await self._client.get(keys.FORMAT))
            if not self._restoring and await self._client.exists(keys.RESTORING):
                raise StoreError("a restore into this store has not finished: run it again")
            self._checked = True

    async def _server_infos(self) -> list[dict[str, Any]]:
        if not isinstance(self._client, RedisCluster):
            info = await _info(self._client)
            if not info.get("cluster_enabled"):
                return [info]
            await self._client.aclose()
            self._client = make_client(self.url, self._timeout_s, cluster=True)
        assert isinstance(self._client, RedisCluster)
        await self._client.initialize()
        infos = []
        for node in self._client.get_primaries():
            # The shards that are up can work without one that is down.
            with contextlib.suppress(*_FAILURES):
                infos.append(await self._client.info(target_nodes=node))
        return infos


async def _info(client: Redis) -> dict[str, Any]:
    try:
        return dict(await client.info())
    except exceptions.NoPermissionError:
        log.warning("the Redis user may not run INFO, so check yourself that Redis is durable")
    words = await client.execute_command("HELLO", 2)  # type: ignore[no-untyped-call]
    hello = dict(zip(words[::2], words[1::2], strict=True))
    version, is_cluster = hello[b"version"].decode(), hello[b"mode"] == b"cluster"
    return {"redis_version": version, "cluster_enabled": is_cluster}


def _check_server(info: dict[str, Any]) -> None:
    version = str(info.get("redis_version", "7"))
    if int(version.split(".")[0]) < 7:
        raise StoreError(f"expected Redis 7 or later, or Valkey, got Redis {version}")
    policy = info.get("maxmemory_policy", "noeviction")
    if policy != "noeviction":
        log.warning(
            f"Redis may evict keys (maxmemory-policy is {policy}), which loses acknowledged data:"
            " set it to noeviction"
        )
    if not info.get("aof_enabled", 1):
        log.warning(
            "Redis keeps no append-only file on disk, so its restart loses acknowledged data:"
            " set appendonly yes and appendfsync always"
        )


@contextlib.asynccontextmanager
async def _connection(client: Client, key: str) -> AsyncIterator[Any]:
    node = client.get_node_from_key(key) if isinstance(client, RedisCluster) else None
    pool = getattr(client, "connection_pool", None)
    connection = node.acquire_connection() if node else await pool.get_connection()  # type: ignore[union-attr]
    try:
        yield connection
    except BaseException:
        await connection.disconnect(nowait=True)
        raise
    finally:
        if node:
            node.release(connection)
        else:
            await pool.release(connection)  # type: ignore[union-attr]
