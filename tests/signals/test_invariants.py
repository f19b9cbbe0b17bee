"""What holds for every monitor."""

import inspect
import json
import pickle
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cached_property

import numpy as np
import pytest
from scipy.signal import lfilter

from tailwatch.signals.ar_arx.detector import ArArx
from tailwatch.signals.hankel import HankelTest
from tailwatch.signals.lamb_wave import LambWave
from tailwatch.signals.monitor import CaptureError, Verdict
from tailwatch.signals.spectral_mask import SpectralMask
from tailwatch.simulation import machine
from tailwatch.simulation.plate import Plate

BASELINE = 6


@dataclass
class Case:
    monitor: type
    record: Callable
    parameters: dict

    def new(self):
        return self.monitor(sample_rate=1000, baseline_size=BASELINE, risk=1e-3, **self.parameters)

    def fitted(self):
        monitor = self.new()
        monitor._restore(self.learned)
        return monitor

    @cached_property
    def learned(self):
        return self.new().fit(self.baseline)._export()

    @cached_property
    def verdicts(self):
        return self.new().run(self.story)

    def _records(self, seed, count, damaged):
        rng = np.random.default_rng(seed)
        records = [self.record(rng, damaged) for _ in range(count)]
        return [record.reshape(len(record), -1) for record in records]

    @cached_property
    def baseline(self):
        return self._records(0, BASELINE, False)

    @cached_property
    def healthy(self):
        return self._records(1, 2, False)

    @cached_property
    def damaged(self):
        return self._records(2, 2, True)

    @property
    def story(self):
        return self.baseline + self.healthy[:1] + self.damaged[:1]


def burst(rng, damaged):
    return Plate().captures(rng, "1-8", 1, 0.1 * damaged)[0]


def shaking(rng, damaged):
    """Two sensors on one mode."""
    poles = [1, -1.9 * np.cos(1.3 if damaged else 1.0), 0.95**2]
    return lfilter([1], poles, rng.normal(size=(700, 1)), axis=0) + 0.2 * rng.normal(size=(700, 2))


def whirring(rng, damaged):
    return machine.vibration(rng, 512, damaged)


PAPER = {"variant": "paper", "tail": "frozen"}
CASES = {
    "spectral_mask": Case(SpectralMask, whirring, {}),
    "spectral_mask_paper": Case(SpectralMask, whirring, PAPER),
    "lamb_wave": Case(LambWave, lambda rng, bad: burst(rng, bad)[:, 0], {}),
    "lamb_wave_paper": Case(LambWave, burst, PAPER),
    "hankel": Case(HankelTest, shaking, {"lags": 4}),
    "hankel_paper": Case(HankelTest, shaking, {"lags": 3, **PAPER}),
    "ar_arx": Case(ArArx, shaking, {"ar_order": 8}),
}


@pytest.fixture(params=CASES)
def case(request):
    return CASES[request.param]


def stored(monitor):
    """The state as it comes back from storage: read-only, and with nothing shared."""
    return {
        name: np.frombuffer(array.tobytes(), array.dtype).reshape(array.shape)
        for name, array in monitor._export().items()
    }


def same_state(one, other):
    return one.keys() == other.keys() and all(np.array_equal(one[k], other[k]) for k in one)


def test_there_is_no_score_until_the_baseline_is_complete(case):
    assert case.verdicts[: BASELINE - 1] == [Verdict()] * (BASELINE - 1)
    assert [v.score is None for v in case.verdicts[BASELINE - 1 :]] == [True, False, False]


def test_damage_alarms_and_health_does_not(case):
    verdicts = case.fitted().run(case.healthy + case.damaged)
    assert [verdict.alarm for verdict in verdicts] == [False] * 2 + [True] * 2
    for verdict in verdicts:
        assert verdict.alarm == (verdict.score > verdict.threshold > 0)
        assert verdict.alarm == (verdict.probability < 1e-3)


def test_saving_and_restoring_at_any_point_changes_nothing(case):
    state = stored(case.new())
    for capture, unbroken in zip(case.story, case.verdicts, strict=True):
        resumed = case.new()
        resumed._restore(state)
        assert resumed.step(capture) == unbroken
        state = stored(resumed)
        assert all(array.dtype.kind in "fiub" for array in state.values())


@pytest.mark.parametrize(("gain", "offset"), [(1e-12, 5e-11), (-1e60, 0.0)])
def test_verdicts_do_not_depend_on_the_unit(case, gain, offset):
    expected = case.verdicts[BASELINE:]
    found = case.new().run(capture * gain + offset for capture in case.story)[BASELINE:]
    for one, other in zip(expected, found, strict=True):
        assert (other.score, other.threshold) == pytest.approx((one.score, one.threshold), 1e-4)


def test_fitting_is_the_same_as_stepping_and_forgets_the_past(case):
    refitted = case.fitted()
    refitted.run(case.damaged)
    assert refitted.fit(iter(case.baseline)).run(case.story[BASELINE:]) == case.verdicts[BASELINE:]


def test_a_pickled_monitor_goes_on_as_it_would_have(case):
    monitor = pickle.loads(pickle.dumps(case.fitted()))
    assert monitor.run(case.story[BASELINE:]) == case.verdicts[BASELINE:]


def test_a_chosen_threshold_stands_in_for_the_learned_one_and_says_when_it_blinds(case):
    monitor, damaged = case.fitted(), case.verdicts[-1]
    learned = monitor.smallest_change
    monitor.use_threshold(1000 * damaged.score)
    verdict = monitor.step(case.damaged[0])
    assert (verdict.threshold, verdict.alarm) == (1000 * damaged.score, False)
    assert monitor.smallest_change.size > learned.size > 0
    assert monitor.smallest_change.words in verdict.warnings[-1]
    monitor.use_threshold(None)
    assert monitor.step(case.damaged[0]) == damaged


def spoiled(capture):
    def with_sample(value):
        copy = capture.copy()
        copy[7, -1] = value
        return copy

    dead = capture.copy()
    dead[:, -1] = 3.0
    yield from [
        (capture[:-1], "length"),
        (np.hstack([capture, capture[:, :1]]), "channel"),
        (capture.T, "rows are samples"),
        (dead, f"channel {capture.shape[1]} is dead"),
        (with_sample(np.nan), r"samples\[7\].*finite"),
        (with_sample(-np.inf), r"samples\[7\].*finite"),
        (with_sample(1e300), "at most"),
        (capture * 1e30, "unit"),
        (capture * 1j, "complex"),
        (capture[None], "shape"),
        ([[1.0], [1.0, 2.0]], "equal length"),
        (["1", "2"], "text"),
    ]


@pytest.mark.parametrize("learned", [1, BASELINE])
def test_a_bad_capture_is_refused_and_changes_nothing(case, learned):
    monitor = case.fitted() if learned == BASELINE else case.new()
    monitor.run(case.baseline[:1])
    before = monitor._export()
    for capture, cause in spoiled(case.healthy[0]):
        for verb in monitor.check, monitor.step:
            with pytest.raises(CaptureError, match=cause):
                verb(capture)
    with pytest.raises(CaptureError, match=r"captures\[2\]"):
        monitor.fit([*case.baseline[:2], case.baseline[2][:-1]])
    assert same_state(monitor._export(), before)


@pytest.mark.parametrize(
    "capture", [[], 1.0, [1.0, 2.0, 4.0], np.eye(200), np.broadcast_to(1.0, 9_000_000)]
)
def test_a_first_capture_of_an_unusable_size_is_refused(case, capture):
    monitor = case.new()
    with pytest.raises(CaptureError):
        monitor.step(capture)
    assert monitor._export() == {}


def test_damage_never_becomes_normal(case):
    monitor = case.fitted()
    first = monitor.run(case.damaged)
    size = sum(array.nbytes for array in monitor._export().values())
    monitor.run(case.damaged * 3)
    assert monitor.run(case.damaged) == first
    assert sum(array.nbytes for array in monitor._export().values()) == size


def test_one_capture_sent_again_and_again_is_no_baseline(case):
    monitor = case.new()
    verdicts = monitor.run([case.baseline[0]] * (BASELINE + 1))
    assert not monitor.calibrated
    assert "repeats" in verdicts[-1].details["waiting"]
    monitor.run(case.baseline[1:])
    assert monitor.step(case.healthy[0]) == case.verdicts[BASELINE]


ODD_SIGNALS = {
    "impulse": lambda rng, t: t == rng.integers(len(t)),
    "first_sample": lambda rng, t: t == 0,
    "last_sample": lambda rng, t: t == t[-1],
    "alternating": lambda rng, t: t % 2,
    "ramp": lambda rng, t: t,
    "tone": lambda rng, t: np.sin(t / 3 + rng.uniform(0, 6)),
    "white": lambda rng, t: rng.normal(size=t.shape),
    "wild": lambda rng, t: rng.standard_cauchy(t.shape) * 10 ** rng.uniform(-2, 2),
}


def test_any_capture_that_passes_the_check_gets_a_finite_verdict(case):
    rng, (length, channels) = np.random.default_rng(3), case.baseline[0].shape

    def odd(kind, size=1.0):
        return np.tile(ODD_SIGNALS[kind](rng, np.arange(length))[:, None] * size, channels)

    runs = [(case.fitted(), list(map(odd, ODD_SIGNALS)))]
    for kind in ("first_sample", "tone", "wild"):
        runs.append((case.new(), [odd(kind, 1.0 + n) for n in range(BASELINE)] + case.healthy[:1]))
    for monitor, captures in runs:
        for capture in captures:
            verdict = monitor.step(capture)
            json.dumps(asdict(verdict), allow_nan=False)
        json.dumps(monitor.describe(), allow_nan=False)
        assert monitor.threshold > 0 if monitor.calibrated else verdict.details["waiting"]


@pytest.mark.parametrize("value", [-1, float("nan"), float("inf"), 10**400, "1", True, [1]])
def test_a_bad_parameter_is_refused_by_name(case, value):
    for name in inspect.signature(case.monitor).parameters:
        with pytest.raises(ValueError, match=f"^{name}: expected"):
            case.monitor(**{name: value})
