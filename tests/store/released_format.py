"""Write the fixtures for today's stored format: `python -m tests.store.released_format`.

Run it once for each new format version, with the code that is released. It writes only what is
missing, so the fixtures of earlier versions never change. Commit 8b8b774 wrote `2-line*`,
`2-spot*` and the scores of formats 1 and 2.
"""

import gzip
import json
import pickle
import tarfile
import tempfile
from pathlib import Path

import numpy as np

from tailwatch import Spot
from tailwatch.simulation.machine import SAMPLE_RATE, vibration
from tailwatch.simulation.plate import Plate
from tailwatch.store import keys
from tests.servers import Servers, eventually, tailwatch
from tests.service.traffic import SETTINGS, panel_bodies
from tests.store import eventful_line

FOLDER = Path(__file__).with_name("formats")
SENT_FILE = b"serial,V1,V2\n" + b"".join(b"S%d,%d,%d\n" % (n // 2, n, -n) for n in range(8))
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


def save(name, state):
    (FOLDER / name).write_bytes(gzip.compress(json.dumps(state).encode(), mtime=0))


def load(name):
    return json.loads(gzip.decompress((FOLDER / name).read_bytes()))


def back_up(service, name):
    assert tailwatch("backup", FOLDER / name, "--data-dir", service.data_dir).returncode == 0
    (FOLDER / name).chmod(0o644)


def kill_and_keep(service, name):
    service.kill()
    eventually(lambda: not (service.data_dir / "valkey.sock").exists())
    with tarfile.open(FOLDER / name, "w:gz") as archive:
        for folder in ("appendonlydir", "archive"):
            archive.add(service.data_dir / folder, folder)


def write_backup(servers, version):
    service = servers.service()
    save(f"{version}.json.gz", fill(service).everything())
    back_up(service, f"{version}.backup")


def restored(servers, name, folder):
    done = tailwatch("restore", FOLDER / name, "--data-dir", folder)
    assert done.returncode == 0, done.stderr
    return servers.service(data_dir=folder)


def scores(source):
    """What each monitor makes of one more capture, which follows from its baseline."""
    answers = {name: capture(source, name, np.random.default_rng(1)) for name in MONITORS}
    return {name: [one["state"], one["score"]] for name, one in answers.items()}


def write_scores(servers, version):
    with tempfile.TemporaryDirectory() as folder:
        service = restored(servers, f"{version}.backup", Path(folder))
        save(f"{version}-scores.json.gz", scores(service.source("line é")))
        service.stop()


def write_killed_folder(servers, version):
    """A snapshot, a log with alarms and a fault still to replay, and cases still to diagnose."""
    service, bodies = servers.service(), panel_bodies(280, tests=2)
    source, rng = service.source("line é"), np.random.default_rng(0)
    source.configure(**SETTINGS)
    for body in bodies[:100]:
        source.post(body)
    service.stop()
    service.start()
    for body in bodies[100:170]:
        source.post(body)
    source.call("POST", "/measurements", content=SENT_FILE)
    save(f"{version}-killed.json.gz", source.everything())
    service.source("waiting").send(rng.normal(7, 1, 600), lower=-9, upper=9)
    kill_and_keep(service, f"{version}-killed.tar.gz")


def write_line(servers, version):
    """A killed folder, a backup of it with all in a snapshot, and what their version reads."""
    service = servers.service()
    eventful_line.fill(service)
    then = {name: eventful_line.stored(service.source(name)) for name in eventful_line.SOURCES}
    eventful_line.leave_a_shift_undiagnosed(service)
    kill_and_keep(service, f"{version}-line-killed.tar.gz")
    service.start()
    undiagnosed = eventful_line.stored(service.source(eventful_line.UNDIAGNOSED))
    save(f"{version}-line.json.gz", then | {eventful_line.UNDIAGNOSED: undiagnosed})
    service.stop()
    back_up(service, f"{version}-line.backup")


def write_spot(_, version):
    """A detector 100 values into a shift, with its thresholds beside it."""
    rng = np.random.default_rng(0)
    spot = Spot().fit(rng.normal(size=1000))
    spot.run(np.r_[rng.normal(size=500), rng.normal(eventful_line.STEP, 1, 100)])
    assert spot.shifted
    kept = spot, tuple(spot.thresholds)
    (FOLDER / f"{version}-spot.pickle.gz").write_bytes(gzip.compress(pickle.dumps(kept), mtime=0))


def main():
    version = keys.FORMAT_VERSION
    wanted = {
        f"{version}.backup": write_backup,
        f"{version}-scores.json.gz": write_scores,
        f"{version}-killed.tar.gz": write_killed_folder,
        f"{version}-line.json.gz": write_line,
        f"{version}-spot.pickle.gz": write_spot,
    }
    # A killed service's store may still be closing its files.
    scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    with scratch as folder, Servers(Path(folder)) as servers:
        for name, write in wanted.items():
            if not (FOLDER / name).exists():
                write(servers, version)


if __name__ == "__main__":
    main()
