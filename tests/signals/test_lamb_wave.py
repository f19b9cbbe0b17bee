import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import hilbert, resample

from tailwatch.signals.burst import Burst
from tailwatch.signals.lamb_wave import LambWave
from tailwatch.signals.monitor import CaptureError, Verdict, ranked
from tailwatch.signals.scan import LambScan
from tailwatch.simulation.plate import Plate, burst

TIMES = np.arange(1000) / 1e6


def packets(*arrivals, times=TIMES):
    return sum(size * burst(times - start_us / 1e6) for start_us, size in arrivals)


def noisy(rng, signal, count, noise=0.003):
    return signal + noise * rng.normal(size=(count, *signal.shape))


@given(st.floats(-20, 20))
def test_a_delay_is_found_to_a_thousandth_of_a_sample(delay):
    setup = Burst(1000, 0.2, 5)
    template = setup.filtered(packets((40, 1), (300, 0.7)))
    later = setup.filtered(packets((40 + delay, 1), (300 + delay, 0.7)))
    assert setup.anchored(template).delay(later, template) == pytest.approx(delay, abs=1e-3)


def test_the_score_is_the_index_of_oversampled_hilbert_envelopes():
    healthy, damaged = packets((100, 1), (400, 0.5)), packets((100, 1), (250, 0.2), (400, 0.5))
    energies = [np.sum(abs(hilbert(resample(x, 5000))) ** 2) for x in (damaged - healthy, healthy)]
    monitor = LambWave(sample_rate=1e6).fit(noisy(np.random.default_rng(0), healthy, 9, 1e-5))
    verdict = monitor.step(damaged)
    assert verdict.score == pytest.approx(np.sqrt(energies[0] / energies[1]), rel=1e-3)
    assert verdict.details["echo_s"] == pytest.approx(262.5e-6, abs=0.5e-6)


@pytest.mark.parametrize("channels", [[0, 1], [0]])
def test_fresh_captures_alarm_at_the_risk_despite_jitter(channels):
    rng, plate, alarms = np.random.default_rng(1), Plate(jitter=2.0), 0
    for path in plate.paths[::110]:
        captures = plate.captures(rng, path, 190)[..., channels]
        verdicts = LambWave(baseline_size=40, risk=0.03).run(captures)
        alarms += sum(verdict.alarm for verdict in verdicts)
    assert 18 <= alarms <= 72


@pytest.mark.parametrize("channels", [[0, 1], [1, 0], [0]])
def test_a_weak_echo_is_found_at_one_in_a_billion_in_any_layout(channels):
    rng, plate = np.random.default_rng(2), Plate()
    monitor = LambWave(risk=1e-9).fit(plate.captures(rng, "1-8", 50)[..., channels])
    excitation = channels.index(1) if 1 in channels else None
    assert monitor.describe()["excitation_channel"] == excitation
    assert all(v.alarm for v in monitor.run(plate.captures(rng, "1-8", 30, 0.05)[..., channels]))
    assert not any(v.alarm for v in monitor.run(plate.captures(rng, "1-8", 30)[..., channels]))


def test_cross_talk_that_changes_is_ignored():
    rng = np.random.default_rng(3)
    monitor = LambWave().fit(noisy(rng, packets((0, 0.4), (150, 1)), 30))
    assert not monitor.step(noisy(rng, packets((0, 0.1), (150, 1)), 1)[0]).alarm

    monitor = LambWave(sample_rate=1e6, crosstalk_s=80e-6)
    monitor.fit(noisy(rng, packets((50, 0.4), (150, 1)), 30))
    assert not monitor.step(noisy(rng, packets((50, 0.1), (150, 1)), 1)[0]).alarm


def test_a_wave_that_comes_late_after_its_excitation_is_damage_not_jitter():
    def capture(trigger, flight):
        return np.stack([packets((trigger + flight, 1)), packets((trigger, 1))], axis=1)

    rng = np.random.default_rng(4)
    monitor = LambWave().fit(noisy(rng, capture(10, 150), 30))
    assert not monitor.step(noisy(rng, capture(13.3, 150), 1)[0]).alarm
    assert monitor.step(noisy(rng, capture(10, 150.1), 1)[0]).alarm


@pytest.mark.parametrize("rate", [0.6e6, 1e6, 10e6])
def test_the_frequency_is_found_under_hum_and_offset(rate):
    times = np.arange(round(rate / 1000)) / rate
    signal = packets((100, 1), (330, 0.5), times=times) + 3 + 0.5 * np.sin(2e4 * times)
    monitor = LambWave(sample_rate=rate).fit(noisy(np.random.default_rng(5), signal, 20))
    assert monitor.describe()["frequency"] == pytest.approx(200e3, rel=0.03)
    assert monitor.step(signal + packets((600, 0.05), times=times)).alarm


def test_parameters_that_do_not_suit_the_capture_are_refused():
    with pytest.raises(ValueError, match="frequency"):
        LambWave(sample_rate=1e6, frequency=600e3)
    with pytest.raises(CaptureError, match="excitation_channel"):
        LambWave(excitation_channel=1).check(packets((100, 1)))
    with pytest.raises(CaptureError, match="at least"):
        LambWave(sample_rate=1e6, crosstalk_s=1e-3).check(packets((100, 1)))


def test_a_scan_ranks_the_paths_that_pass_the_damage_first():
    rng, plate = np.random.default_rng(6), Plate(transducers=6)
    scan = LambScan(sample_rate=1e6, baseline_size=12, risk=1e-6)
    for _ in range(12):
        scan.step(plate.scan(rng))
    assert not any(verdict.alarm for verdict in scan.step(plate.scan(rng)).values())
    verdicts = scan.step(plate.scan(rng, plate.midpoint("2-5")))
    assert len(verdicts) == 30
    assert all(plate.detour(path, plate.midpoint("2-5")) < 0.03 for path in list(verdicts)[:2])


def test_one_bad_path_leaves_the_whole_scan_unapplied():
    scan, captures = LambScan(), Plate(transducers=2).scan(np.random.default_rng(7))
    scan.step({"1-2": captures["1-2"]})
    with pytest.raises(CaptureError, match=r"path '9-9'.*dead"):
        scan.step({"1-2": captures["2-1"], "2-1": captures["2-1"], "9-9": np.zeros(1000)})
    assert {path: m.describe()["learned_from"] for path, m in scan.paths.items()} == {"1-2": 1}


def test_paths_rank_by_their_own_thresholds_with_calibrating_ones_last():
    verdicts = {"new": Verdict(), "loud": Verdict(9.0, 10.0), "quiet": Verdict(0.2, 0.1, True)}
    assert list(ranked(verdicts)) == ["quiet", "loud", "new"]
