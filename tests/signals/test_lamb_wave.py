import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import hilbert, resample

from tailwatch.signals.burst import Burst
from tailwatch.signals.lamb_wave import LambWave
from tailwatch.signals.location import ends_of
from tailwatch.signals.monitor import CaptureError, Verdict, ranked
from tailwatch.signals.scan import LambScan
from tailwatch.simulation.plate import Plate, burst

TIMES = np.arange(1000) / 1e6


def packets(*arrivals, times=TIMES):
    return sum(size * burst(times - start_us / 1e6) for start_us, size in arrivals)


def noisy(rng, signal, count, noise=0.003):
    return signal + noise * rng.normal(size=(count, *signal.shape))


@settings(max_examples=15)
@given(st.floats(-20, 20))
def test_a_delay_is_found_to_a_thousandth_of_a_sample(delay):
    setup = Burst(1000, 0.2, 5)
    template = setup.filtered(packets((40, 1), (300, 0.7)))
    later = setup.filtered(packets((40 + delay, 1), (300 + delay, 0.7)))
    setup = setup.anchored(template)
    by_packet = setup.delay_of_packet(later, setup.outline(template), setup.packet(template))
    assert [setup.delay(later, template), by_packet] == pytest.approx([delay] * 2, abs=1e-3)


def test_the_papers_score_is_the_index_of_oversampled_hilbert_envelopes():
    healthy, damaged = packets((100, 1), (400, 0.5)), packets((100, 1), (250, 0.2), (400, 0.5))
    energies = [np.sum(abs(hilbert(resample(x, 5000))) ** 2) for x in (damaged - healthy, healthy)]
    monitor = LambWave(sample_rate=1e6, variant="paper")
    monitor.fit(noisy(np.random.default_rng(0), healthy, 9, 1e-5))
    verdict = monitor.step(damaged)
    assert verdict.score == pytest.approx(np.sqrt(energies[0] / energies[1]), rel=1e-3)
    assert verdict.details["echo_s"] == pytest.approx(262.5e-6, abs=0.5e-6)


@pytest.mark.parametrize("variant", ["field", "paper"])
def test_fresh_captures_alarm_at_the_risk_despite_jitter(variant):
    captures = Plate(jitter=2.0).captures(np.random.default_rng(1), "1-8", 160)
    monitor = LambWave(baseline_size=40, risk=0.2, variant=variant, tail="frozen")
    assert 8 <= sum(verdict.alarm for verdict in monitor.run(captures)) <= 40


def warm(rng, degrees, **change):
    return Plate().captures(rng, "1-8", 1, degrees=degrees, **change)[0, :, 0]


@pytest.fixture(scope="module")
def seasons():
    rng = np.random.default_rng(8)
    return [warm(rng, rng.uniform(-10, 10), gain=rng.normal(1, 0.01)) for _ in range(60)]


@pytest.fixture(scope="module")
def outdoors(seasons):
    return LambWave(sample_rate=1e6).fit(seasons)


def test_a_weak_echo_is_found_at_any_temperature_of_the_baseline(outdoors):
    rng = np.random.default_rng(9)
    for degrees in np.linspace(-9, 9, 7):
        verdicts = outdoors.run(warm(rng, degrees, echo=echo) for echo in (0, 0.05))
        assert [(v.status, v.alarm) for v in verdicts] == [("judged", False), ("judged", True)]
    assert 2 < outdoors.smallest_change.size < 5
    assert outdoors.warnings == []


def test_the_papers_method_says_that_those_temperatures_have_blinded_it(seasons):
    monitor = LambWave(variant="paper").fit(seasons)
    verdict = monitor.step(warm(np.random.default_rng(9), 0, echo=0.2))
    assert not verdict.alarm
    assert monitor.smallest_change.size > 20
    assert "insensitive" in verdict.warnings[0]


@pytest.mark.parametrize(
    ("degrees", "gain", "status"),
    [
        (15, 1, "conditions"),
        (-40, 1, "conditions"),
        (0, 2, "conditions"),
        (5, 0.5, "sensor"),
        (5, 0, "sensor"),
        (5, 0.85, "judged"),
    ],
)
def test_heat_and_a_failed_bond_are_told_from_damage(outdoors, degrees, gain, status):
    verdict = outdoors.step(warm(np.random.default_rng(10), degrees, gain=gain))
    assert (verdict.status, verdict.alarm) == (status, False)
    assert bool(verdict.warnings) == (status != "judged")


def test_a_loose_cable_that_picks_up_noise_is_a_failed_sensor(outdoors):
    noise = np.random.default_rng(11).normal(0, 0.2, (5, 1000))
    assert {verdict.status for verdict in outdoors.run(noise)} == {"sensor"}


@pytest.mark.parametrize("path", ["RB", "DB"])
def test_a_real_delamination_is_found_at_both_temperatures(shared_data, path):
    with np.load(shared_data / "yeum-lamb-repeats.npz") as data:
        intact, damaged = (
            np.array([data[f"{state}{degrees}_{path}"] for degrees in (20, 50)])
            for state in ("intact", "damage")
        )
    monitor = LambWave(sample_rate=2.5e6).fit(np.vstack(intact[:, :10]))
    assert {(v.status, v.alarm) for v in monitor.run(np.vstack(intact[:, 10:]))} == {
        ("judged", False)
    }
    assert all(verdict.alarm for verdict in monitor.run(np.vstack(damaged)))
    assert LambWave().fit(intact[0]).step(intact[1, 0]).status == "conditions"


@pytest.mark.parametrize("channels", [[0, 1], [1, 0], [0]])
def test_a_weak_echo_is_found_at_one_in_a_billion_in_any_layout(channels):
    rng, plate = np.random.default_rng(2), Plate()
    monitor = LambWave(risk=1e-9).fit(plate.captures(rng, "1-8", 30)[..., channels])
    excitation = channels.index(1) if 1 in channels else None
    assert monitor.describe()["excitation_channel"] == excitation
    assert all(v.alarm for v in monitor.run(plate.captures(rng, "1-8", 5, 0.06)[..., channels]))
    assert not any(v.alarm for v in monitor.run(plate.captures(rng, "1-8", 5)[..., channels]))


def test_cross_talk_that_changes_is_ignored():
    rng = np.random.default_rng(3)
    monitor = LambWave().fit(noisy(rng, packets((0, 0.4), (150, 1)), 30))
    assert not monitor.step(noisy(rng, packets((0, 0.1), (150, 1)), 1)[0]).alarm

    monitor = LambWave(sample_rate=1e6, crosstalk_s=80e-6)
    monitor.fit(noisy(rng, packets((50, 0.4), (150, 1)), 30))
    assert not monitor.step(noisy(rng, packets((50, 0.1), (150, 1)), 1)[0]).alarm


def test_to_the_paper_a_wave_that_comes_late_after_its_excitation_is_damage_not_jitter():
    def capture(trigger, flight):
        return np.stack([packets((trigger + flight, 1)), packets((trigger, 1))], axis=1)

    rng = np.random.default_rng(4)
    monitor = LambWave(variant="paper").fit(noisy(rng, capture(10, 150), 30))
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


def test_a_scan_ranks_the_paths_and_locates_the_damage_though_a_sensor_is_dead():
    rng, plate = np.random.default_rng(6), Plate(transducers=4)
    scan = LambScan(sample_rate=1e6, baseline_size=12, risk=1e-4, positions=1000 * plate.positions)
    for _ in range(13):
        verdicts = scan.step(plate.scan(rng))
    assert not any(verdict.alarm for verdict in verdicts.values())
    assert scan.locate() is None
    for damage in np.add(plate.midpoint("1-2"), (0.05, 0.04)), plate.midpoint("2-3"):
        verdicts = scan.step(plate.scan(rng, damage) | {"3-4": np.zeros((1000, 2))})
        assert plate.detour(next(iter(verdicts)), damage) < 0.1
        assert verdicts["3-4"].status == "sensor"
        found = scan.locate()
        assert (found.x, found.y) == pytest.approx(1000 * damage, abs=40)
        assert found.map[found.ys.index(found.y)][found.xs.index(found.x)] == 1
        assert found.speed == pytest.approx(5.2e6, rel=0.02)


def test_a_paths_ends_are_found_whatever_their_names():
    positions = {"PZT-1": [0, 0], "PZT-2": [0, 1], "3": [1, 1]}
    assert ends_of("PZT-1-PZT-2", positions) == ("PZT-1", "PZT-2")
    assert ends_of("3 -> PZT-1", positions) == ("3", "PZT-1")
    assert ends_of("3-4", positions) is None


@pytest.mark.parametrize(
    "positions", ["abc", [[0, 0], [1, 1]], [[0, 0]] * 3, [[0, 0], [1, 1], [2]], [[0, "1"]] * 3]
)
def test_positions_that_can_locate_nothing_are_refused(positions):
    with pytest.raises(ValueError, match=r"^positions: expected"):
        LambScan(positions=positions)


def test_one_bad_path_leaves_the_whole_scan_unapplied():
    scan, captures = LambScan(), Plate(transducers=2).scan(np.random.default_rng(7))
    scan.step({"1-2": captures["1-2"]})
    with pytest.raises(CaptureError, match=r"path '9-9'.*dead"):
        scan.step({"1-2": captures["2-1"], "2-1": captures["2-1"], "9-9": np.zeros(1000)})
    assert {path: m.describe()["learned_from"] for path, m in scan.paths.items()} == {"1-2": 1}


def test_paths_rank_by_their_own_thresholds_with_calibrating_ones_last():
    verdicts = {"new": Verdict(), "dead": Verdict(9, 1, status="sensor")}
    verdicts |= {"loud": Verdict(9.0, 10.0), "quiet": Verdict(0.2, 0.1, True)}
    assert list(ranked(verdicts)) == ["quiet", "loud", "dead", "new"]


def test_a_wave_that_is_weaker_and_later_is_damage_and_one_that_is_gone_is_a_sensor():
    def joint(gain, stretch):
        arrivals = [(start * (1 + stretch), gain * size) for start, size in ways]
        return np.stack([packets((10, 0.3), *arrivals), packets((10, 1))], axis=1)

    rng, ways = np.random.default_rng(12), [(60, 1), (110, 0.8), (170, 0.6), (260, 0.5)]
    monitor = LambWave(sample_rate=1e6).fit(noisy(rng, joint(1, 0), 20, 0.001))
    cases = {
        (0.75, 0.003): ("judged", True),
        (0.3, 0.003): ("judged", True),
        (0.95, 0.003): ("conditions", False),
        (0.5, 0.0): ("sensor", False),
        (0.0, 0.003): ("sensor", False),
    }
    verdicts = {case: monitor.step(noisy(rng, joint(*case), 1, 0.001)[0]) for case in cases}
    assert {case: (one.status, one.alarm) for case, one in verdicts.items()} == cases
    assert verdicts[0.75, 0.003].score == pytest.approx(0.25, abs=0.04)
