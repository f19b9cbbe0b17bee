import numpy as np
import pytest
from scipy.signal import periodogram

from tailwatch.signals.monitor import CaptureError
from tailwatch.signals.spectral_mask import SpectralMask, log_periodogram
from tailwatch.simulation import machine


def cut(signal, length):
    return signal[: len(signal) // length * length].reshape(-1, length)


@pytest.mark.parametrize("length", [64, 101])
def test_the_periodogram_is_scipys_without_its_ends(length):
    signal = np.random.default_rng(0).normal(size=length)
    power = periodogram(signal, window="hann", detrend=False)[1][1 : (length + 1) // 2]
    assert log_periodogram(signal[:, None])[:, 0] == pytest.approx(np.log(power / 2))


@pytest.mark.parametrize("shape", [(256, 1), (128, 3)])
def test_the_risk_is_that_of_a_capture(shape):
    rng, alarms = np.random.default_rng(1), 0
    for _ in range(40):
        monitor = SpectralMask(risk=0.02).fit(rng.normal(size=(25, *shape)))
        alarms += sum(verdict.alarm for verdict in monitor.run(rng.normal(size=(100, *shape))))
    assert 40 <= alarms <= 110


def test_a_load_that_varies_raises_the_threshold():
    rng = np.random.default_rng(2)
    noise = rng.normal(size=(25, 2048))
    varying = SpectralMask().fit(noise * rng.lognormal(0, 0.5, (25, 1)))
    assert varying.describe()["tail"]["beyond_noise"]
    assert varying.threshold > 1.2 * SpectralMask().fit(noise).threshold


def test_an_alarm_names_each_line_once_with_its_channel_worst_first():
    rng, time = np.random.default_rng(3), np.arange(2000) / 1000
    monitor = SpectralMask(sample_rate=1000).fit(rng.normal(size=(25, 2000, 2)))
    tones = np.sin(2 * np.pi * time[:, None] * (60, 310)) * (1, 3)
    details = monitor.step(rng.normal(size=(2000, 2)) + tones).details
    assert (details["frequencies"], details["channels"]) == ([310, 60], [1, 0])
    assert monitor.describe()["channel"] == 1


def test_the_plot_is_small_and_keeps_a_narrow_line():
    rng, time = np.random.default_rng(4), np.arange(50_000) / 50_000
    monitor = SpectralMask(sample_rate=50_000).fit(rng.normal(size=(5, 50_000)))
    monitor.step(rng.normal(size=50_000) + np.sin(2 * np.pi * 7001 * time))
    plot = monitor.describe()
    assert 1000 < len(plot["frequencies"]) == len(plot["mask"]) == len(plot["latest"]) <= 2000
    assert plot["frequencies"][np.argmax(plot["latest"])] == pytest.approx(7001, abs=13)
    assert max(plot["latest"]) == pytest.approx(np.log(50_000 / 6), abs=0.05)


def test_spectra_that_never_vary_keep_it_calibrating():
    noise = np.random.default_rng(5).normal(size=512)
    verdicts = SpectralMask(baseline_size=5).run(noise + offset for offset in range(6))
    assert "all the same" in verdicts[-1].details["waiting"]


def test_a_baseline_that_could_never_alarm_is_refused():
    rng = np.random.default_rng(5)
    captures = rng.normal(size=(25, 512))
    captures[3] += 100 * np.sin(np.arange(512))
    with pytest.raises(CaptureError, match="nothing could alarm"):
        SpectralMask(risk=1e-15).fit(captures)


def test_error_curves_improve_with_wear_and_leave_the_monitor_alone():
    rng = np.random.default_rng(6)
    monitor = SpectralMask().fit(machine.vibration(rng) for _ in range(25))
    healthy, light, heavy = (
        [machine.vibration(rng, wear=wear) for _ in range(40)] for wear in (0, 0.04, 0.5)
    )
    before = monitor.describe()
    curves = monitor.error_curves(healthy, light)
    assert 0.5 < curves.area < monitor.error_curves(healthy, heavy).area == pytest.approx(1)
    assert curves.false_alarm_rates[[0, -1]].tolist() == [1, 0]
    assert curves.miss_rates[[0, -1]].tolist() == [0, 1]
    assert monitor.describe() == before
    with pytest.raises(CaptureError, match="faulty"):
        monitor.error_curves(healthy, [])
    with pytest.raises(CaptureError, match="calibrated"):
        SpectralMask().error_curves(healthy, light)


@pytest.mark.parametrize("length", [2048, 4096, 8192])
def test_every_real_inner_race_capture_alarms(shared_data, length):
    with np.load(shared_data / "cwru.npz") as data:
        healthy, faulty = cut(data["healthy"], length), cut(data["inner_race"], length)
    monitor = SpectralMask(sample_rate=48_000).fit(healthy[:25])
    assert all(verdict.alarm for verdict in monitor.run(faulty))
    assert sum(verdict.alarm for verdict in monitor.run(healthy[25:])) <= 1


@pytest.mark.parametrize("length", [8192, 20_480])
def test_a_real_healthy_bearing_stays_quiet(shared_data, length):
    with np.load(shared_data / "ims-test1-healthy.npz") as data:
        snapshots = data["snapshots"][:, :length]
    monitor = SpectralMask(sample_rate=20_000).fit(snapshots[:25])
    assert sum(verdict.alarm for verdict in monitor.run(snapshots[25:])) <= 1
