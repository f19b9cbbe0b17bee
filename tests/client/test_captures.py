import re
import wave

import numpy as np
import pytest

from tailwatch.simulation.machine import vibration
from tailwatch.simulation.plate import Plate
from tests.servers import tailwatch


def write_wav(path, samples, rate):
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, rate, 0, "NONE", ""))
        file.writeframes((samples * 32768).round().astype("<i2").tobytes())


@pytest.mark.slow
def test_records_and_captures_in_every_format_reach_a_monitor_once(service, source, tmp_path):
    rng = np.random.default_rng(0)
    source.call(
        "PUT", "/monitors/bearing 1", json={"method": "spectral_mask", "sample_rate": 20_000}
    )
    np.save(tmp_path / "healthy.npy", np.concatenate([vibration(rng) for _ in range(25)]))
    np.savetxt(tmp_path / "good.txt", vibration(rng))
    np.savetxt(
        tmp_path / "worn.csv",
        np.c_[np.arange(4096) / 20e3, vibration(rng, wear=0.5)],
        delimiter=",",
        header="time,g",
        comments="",
    )
    write_wav(tmp_path / "worn.wav", vibration(rng, wear=0.5), 20_000)
    write_wav(tmp_path / "fast.wav", vibration(rng), 48_000)
    to = ["--source", source.name, "--url", service.url, "--monitor", "bearing 1", "--path", "x"]

    learned = tailwatch("send", tmp_path / "healthy.npy", "--split", 4096, *to)
    assert (learned.returncode, learned.stdout.count("calibrating")) == (0, 25)
    names = "good.txt", "fast.wav", "worn.csv", "worn.wav", "worn.wav"
    scored = tailwatch("send", *(tmp_path / name for name in names), *to)
    verdicts = [line.split(": ")[1].split(",")[0] for line in scored.stdout.splitlines()]
    assert verdicts == ["normal", "ALARM", "ALARM", "ALARM"]
    assert (scored.returncode, "got 48000" in scored.stderr) == (1, True)
    assert [(stream["position"], stream["count"]) for stream in source.streams()] == [("x", 28)]


@pytest.mark.slow
def test_scans_are_sent_from_an_archive_and_the_command_says_what_can_be_seen(
    service, source, tmp_path
):
    rng, plate = np.random.default_rng(1), Plate(transducers=3, noise=0.03)
    waves = {"method": "lamb_wave", "sample_rate": 1e6, "baseline_size": 8}
    source.call("PUT", "/monitors/skin", json=waves | {"positions": plate.positions.tolist()})
    scans = [plate.scan(rng) for _ in range(8)] + [plate.scan(rng, plate.midpoint("1-2"), 0.9)]
    np.savez(tmp_path / "a.npz", **{p: [scan[p][:, 0] for scan in scans] for p in plate.paths})
    to = ["--source", source.name, "--url", service.url, "--monitor", "skin", "--scan"]
    sent = tailwatch("send", tmp_path / "a.npz", *to, "--channel", "*-*", "--rows", "captures")
    assert (sent.returncode, sent.stdout.count("calibrating")) == (0, 8)
    assert re.search(r"#9: ALARM, .* of 6 paths alarm; damage near x = 0\.\d", sent.stdout)
    assert "the smallest change that it can see: an echo of" in sent.stderr
    assert re.search("warning: on paths .* the monitor is insensitive", sent.stderr)
