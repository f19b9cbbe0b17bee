import gzip
import json

import numpy as np
import pytest

from tailwatch.store import keys
from tests.servers import tailwatch
from tests.store.released_format import FOLDER, MONITORS, capture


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


@pytest.mark.parametrize("version", range(1, keys.FORMAT_VERSION + 1))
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
