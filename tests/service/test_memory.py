import resource
import sys
from pathlib import Path

import pytest

from tailwatch.service import memory

MIB = 2**20


def post_names(source, count):
    body = {"columns": {"test": [f"T{n}" for n in range(count)], "value": [1] * count}}
    return source.client.post(f"{source.path}/measurements", json=body)


def cap(service, more_mib):
    pages = int(Path(f"/proc/{service.process.pid}/statm").read_text().split()[0])
    limit = pages * resource.getpagesize() + more_mib * MIB
    resource.prlimit(service.process.pid, resource.RLIMIT_AS, (limit, limit))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux says how much memory is in use")
def test_streams_that_do_not_fit_are_refused_and_a_source_that_does_not_fit_stands_alone(servers):
    service = servers.service()
    small, large = service.source("small"), service.source("large")
    assert post_names(small, 5).is_success
    assert post_names(large, 12_000).is_success
    service.kill()
    service.start()
    small.streams()
    cap(service, 200)
    unread = service.client.get(f"{large.path}/streams")
    assert (unread.status_code, "memory" in unread.json()["detail"]) == (503, True)
    scraped = service.metrics()
    assert [scraped["tailwatch_source_unreachable", name] for name in ("small", "large")] == [0, 1]
    assert post_names(small, 5).is_success
    refused = post_names(small, 20_000)
    assert (refused.status_code, "memory" in refused.json()["detail"]) == (422, True)
    assert len(small.streams()) == 5
    assert service.client.delete(large.path).status_code == 204


@pytest.mark.parametrize(
    ("line", "folder", "names"),
    [
        ("0::/pod/own", "pod", ("memory.max", "memory.current", "inactive_file")),
        (
            "4:memory:/host/path",
            "memory",
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
        ),
    ],
)
def test_the_limit_of_any_cgroup_above_the_process_counts_and_its_cache_does_not(
    tmp_path, line, folder, names
):
    files = {
        "proc/self/cgroup": f"1:cpu:/\n{line}\n",
        "proc/meminfo": "MemAvailable:   90000000 kB\n",
        "sys/fs/cgroup/pod/own/memory.max": "max\n",
        f"sys/fs/cgroup/{folder}/{names[0]}": f"{1000 * MIB}\n",
        f"sys/fs/cgroup/{folder}/{names[1]}": f"{900 * MIB}\n",
        f"sys/fs/cgroup/{folder}/memory.stat": f"anon 1\n{names[2]} {464 * MIB}\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert memory.room_for_streams(False, tmp_path) == 400 * MIB
