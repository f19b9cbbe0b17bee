"""How much more memory this process can take, by the tightest of the limits on it."""

import contextlib
import math
import re
import sys
from collections.abc import Iterator
from pathlib import Path

# Left for requests, replies and threads.
_MARGIN = 64 * 2**20
# A stream's arrays come with names and indexes, and a copy of them lies in a snapshot. That copy
# counts where the embedded store shares the limit.
_OWN_COST, _SHARED_COST = 1.25, 2.25
# The limit's file, the usage's file, and the statistic of cache that the kernel would give back.
_CGROUP_2 = "memory.max", "memory.current", "inactive_file"
_CGROUP_1 = "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"


def room_for_streams(with_store: bool, root: Path = Path("/")) -> float:
    """In bytes of streams' arrays. It is infinite where the system does not say, as on macOS."""
    shared = min([*_machine(root), *_cgroups(root)], default=math.inf)
    own = min(_rlimits(root), default=math.inf)
    cost = _SHARED_COST if with_store else _OWN_COST
    return max(min((own - _MARGIN) / _OWN_COST, (shared - _MARGIN) / cost), 0.0)


def _statistic(path: Path, name: str) -> Iterator[int]:
    with contextlib.suppress(OSError):
        if found := re.search(rf"(?m)^{name}:?\s+(\d+)( kB)?", path.read_text()):
            yield int(found[1]) * (1024 if found[2] else 1)


def _machine(root: Path) -> Iterator[int]:
    return _statistic(root / "proc/meminfo", "MemAvailable")


def _rlimits(root: Path) -> Iterator[int]:
    if sys.platform != "win32":
        import resource

        for kind, name in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
            limit = resource.getrlimit(kind)[0]
            if limit != resource.RLIM_INFINITY:
                yield from (limit - used for used in _statistic(root / "proc/self/status", name))


def _cgroups(root: Path) -> Iterator[int]:
    """A limit on any group above this process holds too. A container sees its own as the top."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for _, controllers, path in (line.split(":", 2) for line in lines):
        if controllers and "memory" not in controllers.split(","):
            continue
        limit, usage, cache = _CGROUP_1 if controllers else _CGROUP_2
        own = Path(path.lstrip("/"))
        for group in (own, *own.parents):
            folder = root / "sys/fs/cgroup" / controllers / group
            # A group with no limit says "max".
            with contextlib.suppress(OSError, ValueError):
                free = int((folder / limit).read_text()) - int((folder / usage).read_text())
                yield free + sum(_statistic(folder / "memory.stat", cache))
