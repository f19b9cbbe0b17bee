import numpy as np
import pytest
from scipy.signal import periodogram

from tailwatch.signals import mask_law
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


@pytest.mark.parametrize(("shape", "variant"), [((256, 1), "field"), ((128, 3), "paper")])
def test_the_risk_is_that_of_a_capture(shape, variant):
    rng, alarms = np.random.default_rng(1), 0
    for _ in range(5):
        monitor = SpectralMask(risk=0.2, variant=variant).fit(rng.normal(size=(25, *shape)))
        alarms += sum(verdict.alarm for verdict in monitor.run(rng.normal(size=(40, *shape))))
    assert 20 <= alarms <= 60


@pytest.mark.parametrize("seed", range(3))
def test_the_mask_of_the_others_is_that_of_leaving_each_capture_out(seed):
    spectra = np.random.default_rng(seed).normal(size=(7, 700, 2))
    second, mask = np.sort(spectra, axis=0)[-2:]
    owners, reaches = spectra.argmax(axis=0), mask_law.reaches(700)
    found = mask_law.others_mask(mask, second, owners)
    for at in range(0, 700, 9):
        near = spectra[:, max(at - reaches[at], 0) : at + reaches[at] + 1, 1]
        assert found[at, 1] == np.delete(near, owners[at, 1], axis=0).max()


def humming(rng, speed, wear=0.0):
    """With an inverter's whine, which stays where it is."""
    whine = 0.02 * np.sin(2 * np.pi * 0.31 * np.arange(4096) + rng.uniform(0, 7))
    return machine.vibration(rng, wear=wear, speed=speed) + whine


@pytest.mark.parametrize("is_given", [False, True])
def test_the_speed_is_followed_from_the_signal_or_as_given(is_given):
    rng = np.random.default_rng(7)
    speeds = np.append(1.0, rng.uniform(0.97, 1.03, 24))
    given = 2000 * speeds if is_given else None
    monitor = SpectralMask(sample_rate=20_000).fit([humming(rng, s) for s in speeds], speeds=given)
    for speed in np.linspace(0.96, 1.04, 6):
        rpm = 2000 * speed if is_given else None
        line = 0.02 * np.sin(2 * np.pi * 1500 * speed * np.arange(4096) / 20_000)
        quiet, worn = (monitor.step(humming(rng, speed) + more, speed=rpm) for more in (0, line))
        assert (quiet.alarm, worn.alarm) == (False, True)
        assert worn.details["speed_ratio"] == pytest.approx(speed, abs=0.003)
        assert worn.details["frequencies"] == pytest.approx([1500 * speed], abs=6)


def test_a_speed_that_cannot_be_used_is_refused():
    noise = np.random.default_rng(8).normal(size=(3, 256))
    monitor = SpectralMask().fit(noise, speeds=[30, 31, 29])
    for speed, cause in (0, "a number"), (float("nan"), "a number"), (1800, "15 to 60"):
        with pytest.raises(CaptureError, match=f"^speed: expected {cause}"):
            monitor.step(noise[0], speed=speed)
    with pytest.raises(CaptureError, match="one for each of 3"):
        monitor.fit(noise, speeds=[30])
    with pytest.raises(CaptureError, match="only the field variant"):
        SpectralMask(variant="paper").step(noise[0], speed=30)


def test_each_condition_has_a_baseline_of_its_own():
    rng, monitor = np.random.default_rng(9), SpectralMask(baseline_size=8)
    for _ in range(8):
        monitor.step(rng.normal(size=256), condition="idle")
        monitor.step(10 * rng.normal(size=256), condition="loaded")
    loud = 10 * rng.normal(size=256)
    assert [monitor.step(loud, condition=c).alarm for c in ("idle", "loaded")] == [True, False]
    assert monitor.step(loud / 30, condition="loaded").status == "sensor"
    assert (monitor.under("idle").calibrated, monitor.calibrated) == (True, False)


def test_a_line_of_the_smallest_size_stated_is_found_and_a_much_weaker_one_is_not():
    rng = np.random.default_rng(10)
    monitor = SpectralMask(tail="frozen").fit(rng.normal(size=(25, 1024)))

    def found(decibels):
        size = np.sqrt(6 / 1024 * 10 ** (decibels / 10))
        lines = size * np.sin(2 * np.pi * np.outer(range(50, 450, 10), np.arange(1024)) / 1024)
        return sum(verdict.alarm for verdict in monitor.run(lines + rng.normal(size=(40, 1024))))

    assert found(monitor.smallest_change.size) >= 30
    assert found(monitor.smallest_change.size - 6) <= 6


def test_real_bearings_that_have_not_changed_stay_quiet(shared_data):
    with np.load(shared_data / "cwru-loads.npz") as data:
        records = [cut(data[f"{name}007_2"], 2048) for name in ("B", "IR", "OR")]
    monitors = [SpectralMask(sample_rate=12_000).fit(record[:25]) for record in records]
    assert sum(v.alarm for m, r in zip(monitors, records, strict=True) for v in m.run(r[25:])) <= 1
    assert all(verdict.alarm for verdict in monitors[1].run(records[2][:5]))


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
    rng, time = np.random.default_rng(4), np.arange(20_000) / 20_000
    monitor = SpectralMask(sample_rate=20_000).fit(rng.normal(size=(5, 20_000)))
    monitor.step(rng.normal(size=20_000) + np.sin(2 * np.pi * 7001 * time))
    plot = monitor.describe()
    assert 1000 < len(plot["frequencies"]) == len(plot["mask"]) == len(plot["latest"]) <= 2000
    assert plot["frequencies"][np.argmax(plot["latest"])] == pytest.approx(7001, abs=13)
    assert max(plot["latest"]) == pytest.approx(np.log(20_000 / 6), abs=0.05)


def test_spectra_that_never_vary_keep_it_calibrating():
    noise = np.random.default_rng(5).normal(size=512)
    verdicts = SpectralMask(baseline_size=5).run(noise + offset for offset in range(6))
    assert "all the same" in verdicts[-1].details["waiting"]


def test_a_baseline_that_could_never_alarm_is_refused():
    rng = np.random.default_rng(5)
    captures = rng.normal(size=(25, 512))
    captures[3] += 100 * np.sin(np.arange(512))
    with pytest.raises(CaptureError, match="nothing could alarm"):
        SpectralMask(risk=1e-15, variant="paper").fit(captures)


def test_error_curves_improve_with_wear_and_leave_the_monitor_alone():
    rng = np.random.default_rng(6)
    monitor = SpectralMask().fit(machine.vibration(rng) for _ in range(25))
    healthy, light, heavy = (
        [machine.vibration(rng, wear=wear) for _ in range(15)] for wear in (0, 0.04, 0.5)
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


@pytest.mark.parametrize("length", [4096])
def test_every_real_inner_race_capture_alarms(shared_data, length):
    with np.load(shared_data / "cwru.npz") as data:
        healthy, faulty = cut(data["healthy"], length), cut(data["inner_race"], length)
    monitor = SpectralMask(sample_rate=48_000).fit(healthy[:25])
    assert all(verdict.alarm for verdict in monitor.run(faulty))
    assert sum(verdict.alarm for verdict in monitor.run(healthy[25:])) <= 1


@pytest.mark.parametrize("length", [8192])
def test_a_real_healthy_bearing_stays_quiet(shared_data, length):
    with np.load(shared_data / "ims-test1-healthy.npz") as data:
        snapshots = data["snapshots"][:, :length]
    monitor = SpectralMask(sample_rate=20_000).fit(snapshots[:25])
    assert sum(verdict.alarm for verdict in monitor.run(snapshots[25:])) <= 1
