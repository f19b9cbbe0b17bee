"""Write the fixture for today's stored format: `python -m tests.store.released_format`.

Run it once for each new format version. The fixtures of earlier versions never change.
"""

import gzip
import json
import tempfile
from pathlib import Path

import numpy as np

from tailwatch.simulation.machine import SAMPLE_RATE, vibration
from tailwatch.simulation.plate import Plate
from tailwatch.store import keys
from tests.servers import Servers, tailwatch
from tests.service.traffic import SETTINGS, panel_bodies

FOLDER = Path(__file__).with_name("formats")
MONITORS = {
    "mask": {"method": "spectral_mask", "sample_rate": SAMPLE_RATE, "baseline_size": 8},
    "hankel": {"method": "hankel", "sample_rate": SAMPLE_RATE, "baseline_size": 2, "lags": 5},
    "ar": {"method": "ar_arx", "sample_rate": SAMPLE_RATE, "baseline_size": 12},
    "lamb": {"method": "lamb_wave", "sample_rate": 1e6, "baseline_size": 8},
}


def capture(source, name, rng, wear=0.0):
    samples = (
        Plate(2).captures(rng, "1-2", 1, echo=wear)[0]
        if name == "lamb"
        else vibration(rng, 1024, wear)
    )
    return source.call("POST", f"/monitors/{name}/captures", json={"samples": samples.tolist()})


def fill(service):
    """Simulated data in every kind of key, with a snapshot and every kind of entry after it."""
    source, bodies, rng = (
        service.source("line é"),
        panel_bodies(160, tests=2),
        np.random.default_rng(0),
    )
    source.configure(**SETTINGS, overrides=[{"pattern": "T1", "drift_window": 20}])
    for name, parameters in MONITORS.items():
        source.call("PUT", f"/monitors/{name}", json=parameters)
        for _ in range(parameters["baseline_size"] + 1):
            capture(source, name, rng)
    for _ in range(3):
        capture(source, "mask", rng, wear=2)
    for body in bodies:
        source.post(body)
    source.send(rng.normal(7, 1, 60), "incapable", lower=-9, upper=9, unit="V")
    source.call(
        "POST", f"/v1/faults/{source.faults()[0]['id']}/acknowledge", json={"by": "night shift"}
    )
    service.stop()
    service.start()
    source.configure(cpk_target=1.33)
    source.call("POST", "/recalibrate", json={"test": "T1", "position": 2})
    source.call("PUT", "/monitors/spare", json=MONITORS["mask"])
    capture(source, "spare", rng)
    source.send([0.1, 0.2], "T0", {"id": "last"}, position=1)
    return source


def main():
    name = FOLDER / f"{keys.FORMAT_VERSION}.backup"
    assert not name.exists(), "this format has its fixture already"
    with tempfile.TemporaryDirectory() as folder, Servers(Path(folder)) as servers:
        service = servers.service()
        source = fill(service)
        state = source.everything()
        assert tailwatch("backup", name, "--data-dir", service.data_dir).returncode == 0
    name.chmod(0o644)
    name.with_suffix(".json.gz").write_bytes(gzip.compress(json.dumps(state).encode(), mtime=0))


if __name__ == "__main__":
    main()
