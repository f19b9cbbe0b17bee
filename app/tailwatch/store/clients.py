"""From a URL to a client of one Redis server, a cluster, or the primary that Sentinel names."""

from typing import Any
from urllib.parse import urlsplit

from redis.asyncio import Redis, RedisCluster, Sentinel
from redis.asyncio.cluster import ClusterNode
from redis.asyncio.connection import parse_url
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from tailwatch.store.errors import StoreError

Client = Redis | RedisCluster

_SCHEMES = "redis, rediss, unix, redis+cluster, rediss+cluster, redis+sentinel or rediss+sentinel"
# Redis that is away must give a 503 within seconds, so the clients' own patience is cut short.
_COMMON: dict[str, Any] = {"protocol": 2, "socket_connect_timeout": 1, "max_connections": 2000}
# A node that hangs must time out before the caller does, so that the client looks for another.
_NODE_SHARE_OF_TIMEOUT = 0.8


def make_client(url: str, timeout_s: float, cluster: bool = False) -> Client:
    """`cluster` is for a plain URL whose server has turned out to be a node of one."""
    try:
        return _make_client(url, timeout_s, cluster)
    except (ValueError, TypeError) as error:
        # The message of a badly written URL may quote its password.
        raise StoreError(
            f"cannot use the Redis URL ({type(error).__name__}): expected SCHEME://[USER:PASSWORD@]"
            f"HOST:PORT, with special characters percent-encoded, where SCHEME is {_SCHEMES};"
            " a Sentinel URL ends in /PRIMARY_NAME"
        ) from None


def _make_client(url: str, timeout_s: float, cluster: bool) -> Client:
    parts = urlsplit(url.replace("[", "%5B").replace("]", "%5D") if "," in url else url)
    scheme, _, kind = parts.scheme.partition("+")
    once: dict[str, Any] = {"retry": Retry(NoBackoff(), 1)}
    if not kind and not cluster:
        # A socket timeout costs a task for each command; `Database` has a deadline of its own.
        client: Redis = Redis.from_url(url, socket_timeout=None, **once, **_COMMON)
        return client

    credentials, _, hosts = parts.netloc.rpartition("@")
    name, _, database = parts.path.strip("/").partition("/")
    options: dict[str, Any] = dict(
        parse_url(f"{scheme}://{credentials}@-/{database}?{parts.query}")
    )
    del options["host"]
    if options.pop("connection_class", None):
        options["ssl"] = True
    options |= {"socket_timeout": _NODE_SHARE_OF_TIMEOUT * timeout_s, **once, **_COMMON}
    if kind in ("", "cluster"):
        nodes = [ClusterNode(*_address(host, 6379)) for host in hosts.split(",")]
        return RedisCluster(startup_nodes=nodes, require_full_coverage=False, **options)
    if kind != "sentinel" or not name:
        raise ValueError(kind)
    own = {key: value for key, value in options.items() if key.startswith("ssl")}
    own |= {key: options.pop(f"sentinel_{key}", None) for key in ("username", "password")}
    own |= {"socket_timeout": 0.5, "retry": Retry(NoBackoff(), 0), **_COMMON}
    addresses = [_address(host, 26379) for host in hosts.split(",")]
    primary: Redis = Sentinel(addresses, sentinel_kwargs=own, **options).master_for(name)
    return primary


async def close_client(client: Client) -> None:
    await client.aclose()
    sentinel = getattr(getattr(client, "connection_pool", None), "sentinel_manager", None)
    for watcher in sentinel.sentinels if sentinel else []:
        await watcher.aclose()


def _address(text: str, default_port: int) -> tuple[str, int]:
    parts = urlsplit("//" + text.replace("%5B", "[").replace("%5D", "]"))
    if not parts.hostname:
        raise ValueError(text)
    return parts.hostname, parts.port or default_port
