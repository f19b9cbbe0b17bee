import gzip
import json
import tarfile

import numpy as np
import pytest
import redis

from tailwatch import ids
from tailwatch.store import keys
from tests.servers import tailwatch
from tests.service.traffic import panel_bodies
from tests.store.released_format import FOLDER, MONITORS, SENT_FILE, capture

# Early data of format 2 has each alarm stored by itself, where later data has lists.
VERSIONS = [*range(1, keys.FORMAT_VERSION + 1), "2-early"]


def assert_holds(now, then, path=""):
    """Later versions may add fields, and other processors may round a replayed fit otherwise."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert_holds(now[key], value, f"{path}.{key}")
    elif isinstance(then, list):
        for at, (item, value) in enumerate(zip(now, then, strict=True)):
            assert_holds(item, value, f"{path}[{at}]")
    else:
        assert now == (pytest.approx(then, rel=1e-4) if isinstance(then, float) else then), path


@pytest.mark.slow
@pytest.mark.parametrize("version", VERSIONS)
def test_every_released_format_opens_whole_and_carries_on(servers, tmp_path, version):
    restored = tailwatch("restore", FOLDER / f"{version}.backup", "--data-dir", tmp_path / "data")
    assert restored.returncode == 0, restored.stderr
    source = servers.service(data_dir=tmp_path / "data").source("line é")
    then = json.loads(gzip.decompress((FOLDER / f"{version}.json.gz").read_bytes()))
    assert {fault["state"] for fault in then["faults"]} == {"open", "acknowledged", "closed"}
    assert_holds(source.everything(), then)

    assert source.send([0], head={"id": "panel-3"})["duplicate"]
    assert len(source.send([0, 8], "T0", position=2)["alarms"]) == 1
    for name in MONITORS:
        assert capture(source, name, np.random.default_rng(1))["state"] == "monitoring"


@pytest.mark.slow
@pytest.mark.parametrize("version", VERSIONS)
def test_a_data_folder_left_by_a_kill_opens_with_all_that_was_published(servers, tmp_path, version):
    with tarfile.open(FOLDER / f"{version}-killed.tar.gz") as archive:
        archive.extractall(tmp_path / "data", filter="data")
    service = servers.service(data_dir=tmp_path / "data")
    source = service.source("line é")
    then = json.loads(gzip.decompress((FOLDER / f"{version}-killed.json.gz").read_bytes()))
    now = source.everything()
    assert [fault["state"] for fault in then["faults"]] == ["open"]
    for name in ("settings", "alarms", "windows", "diagnoses", "faults"):
        assert_holds(now[name], then[name], name)
    for name in ("id", "count", "alarms", "limits", "last_value"):
        assert [stream[name] for stream in now["streams"]] == [s[name] for s in then["streams"]]
    assert [fault["kind"] for fault in service.source("waiting").faults()] == ["capability"]

    assert source.call("POST", "/measurements", content=SENT_FILE)["accepted"] == 0
    answers = [source.post(body) for body in panel_bodies(280, tests=2)]
    assert [answer["duplicate"] for answer in answers] == [True] * 170 + [False] * 110
    assert source.get(f"/v1/faults/{then['faults'][0]['id']}")["state"] == "closed"

    before = source.everything()
    service.stop()
    service.start()
    assert source.everything() == before
    with redis.Redis(unix_socket_path=str(tmp_path / "data" / "valkey.sock")) as store:
        meta = keys.of_source(ids.source_id(source.name)).meta
        assert int(store.get(keys.FORMAT)) == int(store.hget(meta, "format")) == keys.FORMAT_VERSION
