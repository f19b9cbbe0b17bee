"""The detector as a library class."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tailwatch.arrays import Floats, Records, is_missing
from tailwatch.compiled import address_of, borrowed, by_address, compiled, inner, typed_view
from tailwatch.tails import detector
from tailwatch.tails.calibration import fit
from tailwatch.tails.detector import skim, step
from tailwatch.tails.layout import HEAD, HUGE, LEARN, LOWER, UPPER, count_cells
from tailwatch.tails.migration import heads_from_1, heads_from_2, resume_from_1
from tailwatch.tails.state import new_detector
from tailwatch.tails.tuning import FEWEST_CALIBRATION_VALUES, Sides, Tuning

_HEAD_BYTES = HEAD.itemsize
_NOT_FINITE = 2
# `Real` covers the first two, but takes far longer to ask.
_NUMBERS = (float, int, Real, np.bool_)
_DERIVED = ("_memory", "_address", "_kernel")


class Thresholds(NamedTuple):
    """The alarm bounds. One is NaN while calibrating, or if its side is not watched."""

    lower: float
    upper: float


class Spot:
    """Streaming peaks-over-threshold: alarm on values rarer than a chosen risk.

    Values past a high quantile t are peaks, and their excesses follow a generalised Pareto
    distribution whatever the stream's own. With a share r of values being peaks, the threshold is

        t + scale / shape * ((r / risk) ** shape - 1)

    and it is refitted on every peak. A level that wanders is followed. A shift alarms for 450
    values, is then counted in `shifts`, and the thresholds go along with it.

    Args:
        risk: The chance that a healthy value alarms, per watched side.
        level: The quantile where peaks start once the stream is long enough; a short stream starts
            lower. None picks 0.98, or less for a risk above 0.004.
        max_peaks: Peaks kept per side. More give steadier thresholds and a longer memory.
        sides: "both", "upper" or "lower".
        drift_window: Above 0, judge each value against the mean of so many before it (DSPOT).
        calibration_size: How many values an unfitted detector learns from before it judges any.
        min_deviation: A value no further than this from the centre never alarms.
        hold_thresholds: Never accept a new level or a wider spread, so that damage keeps alarming.
        follow_level: Follow a level that wanders with lots, temperature or wear. False fixes it.
        shift_sigmas: The least change of level that is a shift, in the stream's robust sigmas.
        skip_nan: Pass over NaN, and the None or NA of a column with gaps, as if it had not come.
            Its verdict is 0. Otherwise it is an error, as an infinity always is.

    >>> rng = np.random.default_rng(1)
    >>> spot = Spot(risk=1e-3).fit(rng.normal(100, 2, 1000))
    >>> spot.step(101.0), spot.step(120.0), spot.step(80.0)
    (0, 1, -1)
    >>> alarms = spot.run(rng.normal(100, 2, 100_000))
    >>> round(float(np.mean(alarms == 1)), 3), round(spot.thresholds.upper)
    (0.001, 106)
    """

    _kernel: Callable[[Any, float], int] | None

    def __init__(
        self,
        risk: float = Tuning.risk,
        *,
        level: float | None = Tuning.level,
        max_peaks: int = Tuning.max_peaks,
        sides: Sides = Tuning.sides,
        drift_window: int = Tuning.drift_window,
        calibration_size: int = Tuning.calibration_size,
        min_deviation: float = Tuning.min_deviation,
        hold_thresholds: bool = Tuning.hold_thresholds,
        follow_level: bool = Tuning.follow_level,
        shift_sigmas: float = Tuning.shift_sigmas,
        skip_nan: bool = False,
    ) -> None:
        if not isinstance(skip_nan, bool | np.bool_):
            raise ValueError(f"skip_nan: expected True or False, got {skip_nan!r:.60}")
        self._skip_nan = bool(skip_nan)
        self._tuning = Tuning(
            risk,
            level,
            max_peaks,
            sides,
            drift_window,
            calibration_size,
            min_deviation,
            hold_thresholds,
            follow_level,
            shift_sigmas,
        )
        self._hold(*new_detector(self._tuning))

    def fit(self, values: ArrayLike) -> Self:
        """Forget everything, and calibrate on all of these healthy values."""
        healthy = _checked(values, self._skip_nan)
        healthy = healthy[~np.isnan(healthy)]
        if healthy.size < FEWEST_CALIBRATION_VALUES:
            raise ValueError(
                f"values: expected at least {FEWEST_CALIBRATION_VALUES}, got {healthy.size}"
            )
        self._hold(*new_detector(self._tuning))
        fit(self._heads[0], self._cells, healthy.clip(-HUGE, HUGE))
        return self

    def step(self, value: float) -> int:
        """Judge one value and learn from it: -1 below, 0 normal or calibrating, +1 above."""
        kernel, number = self._kernel, value if type(value) is float else _as_float(value)
        if kernel is None:
            kernel = self._kernel = _step_in()
        if (verdict := kernel(self._address, number)) != _NOT_FINITE:
            return verdict
        if self._skip_nan and math.isnan(number):
            return 0
        raise ValueError(f"value: expected a finite number, got {value!r:.60}")

    def run(self, values: ArrayLike) -> NDArray[np.int8]:
        """`step` for each value in turn, in one compiled call."""
        checked = _checked(values, self._skip_nan)
        verdicts = np.zeros(checked.size, np.int8)
        _run(self._heads, self._cells, checked, LEARN, verdicts)
        return verdicts

    @property
    def thresholds(self) -> Thresholds:
        """The bounds that the next value must pass to alarm."""
        head = self._heads[0]
        return Thresholds(detector.lower_threshold(head), detector.upper_threshold(head))

    @property
    def probability(self) -> float:
        """The chance of a healthy value as far out as the latest alarm; NaN before the first."""
        return float(self._heads["probability"][0]) or math.nan

    @property
    def shifts(self) -> int:
        """How many lasting shifts have been recognised."""
        return int(self._heads["shifts"][0])

    @property
    def shifted(self) -> bool:
        """Whether the level has shifted and not come back. This is known within ten values."""
        return bool(self._heads["shifted"][0])

    @property
    def following(self) -> bool:
        """Whether the thresholds follow a level that wanders. If not, this is plain SPOT."""
        return bool(self._heads["gain"][0] or self._tuning.drift_window)

    @property
    def calibrated(self) -> bool:
        return bool(self._heads["calibrated"][0])

    @property
    def progress(self) -> float:
        """The share of the calibration values seen so far, from 0 to 1."""
        return int(self._heads["collected"][0]) / self._tuning.calibration_size

    def __copy__(self) -> Self:
        # Sharing the arrays would make two objects of one detector.
        twin = object.__new__(type(self))
        twin.__setstate__(self.__getstate__())
        return twin

    def __getstate__(self) -> dict[str, Any]:
        return {name: one for name, one in vars(self).items() if name not in _DERIVED}

    def __setstate__(self, state: dict[str, Any]) -> None:
        heads, cells = state["_heads"].copy(), state["_cells"].copy()
        if "grain" in heads.dtype.names:
            heads = heads_from_1(heads)
            resume_from_1(heads[0], cells, np.empty(0))
        elif "shift_kind" in heads.dtype.names:
            heads = heads_from_2(heads)
        vars(self).update({"_skip_nan": False} | state)
        self._hold(heads.view(HEAD), cells)

    def __repr__(self) -> str:
        settings = repr(self._tuning).removeprefix("Tuning").removesuffix(")")
        return f"{type(self).__name__}{settings}{', skip_nan=True' * self._skip_nan})"

    def _hold(self, heads: Records, cells: Floats) -> None:
        """In one piece of memory, so that `step` has only an address to pass."""
        self._memory = np.concatenate([heads.view(np.float64), cells])
        self._heads = self._memory[: _HEAD_BYTES // 8].view(HEAD)
        self._cells = self._memory[_HEAD_BYTES // 8 :]
        self._address = address_of(self._memory)
        self._kernel = None


def _as_float(value: object) -> float:
    """NaN for a gap, and infinity for anything else that is not a number that a float can hold."""
    try:
        if isinstance(value, _NUMBERS):
            return float(value)
        return math.nan if is_missing(value) else math.inf
    except OverflowError:
        return math.inf


def _checked(values: ArrayLike, skip_nan: bool) -> Floats:
    try:
        given = np.asarray(values)
    except ValueError:
        raise ValueError("values: expected a flat list of numbers, got nested lists") from None
    if given.ndim == 2 and given.shape[1] == 1 and hasattr(values, "columns"):
        given = given[:, 0]
    if given.ndim != 1:
        got = f"shape {given.shape}" if given.ndim else f"{values!r:.60}"
        raise ValueError(f"values: expected a flat list of numbers, got {got}")
    if given.dtype.kind in "fiub":
        numbers = np.require(given, np.float64, ["C", "W", "A"])
    else:
        given = np.asarray(values, dtype=object).ravel() if given.dtype.kind in "US" else given
        numbers = np.array([_as_float(value) for value in given], np.float64)
    finite = ~np.isinf(numbers) if skip_nan else np.isfinite(numbers)
    if not finite.all():
        index = int(finite.argmin())
        advice = "; Spot(skip_nan=True) passes over gaps" * math.isnan(numbers[index])
        raise ValueError(
            f"values[{index}]: expected a finite number, got {given.item(index)!r:.60}{advice}"
        )
    return numbers


@compiled
def _run(
    heads: Records, cells: Floats, values: Floats, mode: int, verdicts: NDArray[np.int8]
) -> None:
    head, own, xs, i = heads[0], borrowed(cells), borrowed(values), 0
    while i < values.size:
        i = skim(head, own, xs, i)
        if i < values.size and not np.isnan(xs[i]):
            verdicts[i] = _verdict(step(head, own, xs[i], mode))
        i += 1


@by_address
def _step_in(memory: Floats, x: float) -> int:
    if not np.isfinite(x):
        return _NOT_FINITE
    head = typed_view(memory, 0, 1, HEAD)[0]
    size = count_cells(head.max_peaks, head.buffer_size, head.drift_window)
    # Widened, so that this is the very code that `_run` has compiled.
    mode: Any = np.int64(LEARN)
    return _verdict(step(head, typed_view(memory, _HEAD_BYTES, size, np.float64), x, mode))


@inner
def _verdict(flags: int) -> int:
    return 1 if flags & UPPER else -(flags & LOWER)
