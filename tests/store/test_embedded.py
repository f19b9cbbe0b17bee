"""The embedded store comes back by itself from a full disk, a killed guardian and a power cut."""

import os
import signal
from pathlib import Path

import numpy as np
import pytest
import redis
from hypothesis import given
from hypothesis import strategies as st

from tailwatch.store import repair
from tailwatch.store.errors import StoreError
from tests.servers import cut_power, eventually, fill, tailwatch
from tests.service.traffic import panel_bodies, post_until_taken

BODIES = panel_bodies(30)


def counts(source):
    return {stream["count"] for stream in source.streams()}


@pytest.mark.slow
def test_a_full_disk_is_named_and_leaves_reads_and_deletions_working(servers):
    disk = servers.small_disk(60) or pytest.skip("mounting a small disk needs root")
    service = servers.service(data_dir=disk / "data")
    source, spare = service.source("a"), service.source("b")
    source.post(BODIES[0])
    spare.post(BODIES[0])
    filler = fill(disk)
    refused = service.client.post(f"{source.path}/measurements", json=BODIES[1])
    assert (refused.status_code, "disk" in refused.json()["detail"]) == (503, True)
    assert "disk" in eventually(lambda: service.client.get("/readyz").json().get("warning"))
    assert counts(source) == {1}
    deleted = service.client.delete(spare.path)
    assert deleted.status_code == 204, deleted.text
    scraped = service.metrics()
    assert scraped["tailwatch_disk_free_bytes",] < scraped["tailwatch_disk_reserve_bytes",]

    # The spare room goes too, so the store's next write ends it.
    fill(disk)
    with pytest.raises(redis.ConnectionError), store_of(service) as store:
        store.set("filler", bytes(2**16))
    filler.unlink()
    eventually(
        lambda: service.client.post(f"{source.path}/measurements", json=BODIES[1]).is_success, 15
    )
    assert counts(source) == {2}


@pytest.mark.slow
def test_deleting_the_source_that_filled_the_disk_makes_room(servers):
    disk = servers.small_disk(30) or pytest.skip("mounting a small disk needs root")
    service = servers.service(data_dir=disk / "data")
    hog, values = service.source("hog"), np.random.default_rng(0).normal(size=20_000).tolist()
    hog.configure(risk=1e-9)
    body = {"columns": {"test": "R1", "value": values}}
    eventually(
        lambda: service.client.post(f"{hog.path}/measurements", json=body).status_code == 503, 120
    )
    assert service.client.delete(hog.path).status_code == 204
    assert post_until_taken(service.source("a"), body)["accepted"] == 20_000


def store_of(service):
    return redis.Redis(unix_socket_path=str(service.data_dir / "valkey.sock"), retry=None)


@pytest.mark.slow
def test_a_killed_guardian_and_a_power_cut_lose_nothing(servers):
    service = servers.service()
    source = service.source("a")
    source.post(BODIES[0])
    with store_of(service) as store:
        status = Path(f"/proc/{store.info()['process_id']}/status").read_text()
    os.kill(int(status.partition("PPid:")[2].split()[0]), signal.SIGKILL)
    post_until_taken(source, BODIES[1])

    damaged = cut_power(service).read_bytes()
    service.start()
    assert counts(source) == {2}
    assert "dropped the last 4,133 bytes" in service.log
    assert [copy.read_bytes() for copy in (service.data_dir / "damaged").iterdir()] == [damaged]


@pytest.mark.slow
def test_damage_in_the_middle_is_refused_untouched_with_steps_that_work(servers, tmp_path):
    service = servers.service()
    for body in BODIES:
        service.source("a").post(body)
    log = cut_power(service)
    assert tailwatch("backup", tmp_path / "b", "--data-dir", service.data_dir).returncode == 0
    data = log.read_bytes()
    log.write_bytes(data := data[: len(data) // 2] + bytes(4096) + data[len(data) // 2 + 4096 :])
    refused = tailwatch("serve", "--port", 0, "--data-dir", service.data_dir)
    assert (refused.returncode, log.read_bytes() == data) == (1, True)
    assert f"`tailwatch repair --data-dir {service.data_dir}`" in refused.stderr
    assert "kept the file" in tailwatch("repair", "--data-dir", service.data_dir).stdout
    service.start()
    answers = [service.source("a").post(body)["duplicate"] for body in BODIES]
    assert (answers[0], answers[-1], counts(service.source("a"))) == (True, False, {30})


TRANSACTION = (
    b"*1\r\n$5\r\nMULTI\r\n"
    b"*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$12\r\n\0\0*1\r\n\0\0\0\0\0\0\r\n"
    b"*1\r\n$4\r\nEXEC\r\n"
)


@given(st.integers(0, len(TRANSACTION) - 1), st.integers(1, 200), st.booleans())
def test_a_write_cut_anywhere_is_dropped_whole_unless_data_follows(
    tmp_path_factory, kept, zeros, more
):
    folder = tmp_path_factory.mktemp("data") / "appendonlydir"
    folder.mkdir()
    (folder / "appendonly.aof.manifest").write_text("file log seq 1 type i\n")
    data = TRANSACTION + TRANSACTION[:kept] + bytes(zeros) + TRANSACTION * more
    (folder / "log").write_bytes(data)
    if more:
        with pytest.raises(StoreError, match="Nothing was changed"):
            repair.mend_tail(folder.parent, thorough=True)
    else:
        assert repair.mend_tail(folder.parent)
    assert (folder / "log").read_bytes() == (data if more else TRANSACTION)
