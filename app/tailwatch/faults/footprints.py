"""Which parts and positions a fault falls on. Faults with the same footprint share a cause."""

from typing import Literal

import numpy as np
from msgspec import Struct

from tailwatch.arrays import Floats, Ints
from tailwatch.diagnosis import moves
from tailwatch.faults.cases import Case, Shift

# Unless a formula is given, these are tuned against benchmarks/incidents.py.
# A window's usual level and spread are those of its oldest values.
_USUAL_VALUES, _FEWEST_USUAL = 30, 10
# A value so many sigmas out is bad by itself, and counts as no further. A run whose median is
# within the second is a scatter.
_GROSS, _USUAL = 6.0, 1.5
# While a run has only so many values past the second number of sigmas, other positions whose newest
# value is the third number out may be in it too.
_YOUNG_VALUES, _FAR, _FOLLOWING = 4, 2.5, 1.2
# A change must gain this log likelihood. An onset within the second of the best may be true.
_LEAST_GAIN, _ONSET_MARGIN = 7.0, 5.0
# Another position is affected if it has this share of the stream's own excess in mean square, and
# surely so above the second, and surely not below the third.
_AFFECTED, _SURELY, _SURELY_NOT = 0.35, 0.5, 0.12
# A fault is everywhere if it is on this share of the positions.
EVERYWHERE = 0.75
# No onset is known to better than so many values.
_SLACK_VALUES = 1.5
# A run whose positions are unsure must begin so many times nearer to one that is on a few of them.
_UNSURE_STRICTNESS = 3.0
# A change with no sharp onset is dated to within this share of its age.
_GRADUAL_SLACK = 0.25
# Twice the scatter is dated to within a quarter of so many values.
_FAINT_SLACK = 200.0
# Scattered faults share a cause if they share so many parts, and this share of the smaller one's,
# and so many times what chance would give.
_SHARED_PARTS, _SHARED_SHARE, _OVER_CHANCE = 2, 0.5, 2.5


class Footprint(Struct, array_like=True):
    """A `run` is on every part from `onset`, give or take `slack`. A `scatter` is on `parts`.

    All are parts' numbers. `first` and `last` bound the parts that were looked at.
    """

    shape: Literal["run", "creep", "scatter"]
    positions: list[str]
    everywhere: bool | None  # None if it is too early to tell
    onset: int
    slack: float
    first: int
    last: int
    parts: list[int] = []
    stride: float = 1.0  # parts for each value


def footprint_of_shift(case: Case, shift: Shift) -> Footprint:
    subject, shares = case.subject, shares_moved(case, shift)
    positions = [subject.position, *(p for p, s in shares.items() if s and s > moves.MOVED)]
    onset = shift.first_part.number if shift.first_part else subject.part
    if shift.kind == "drift":
        return _footprint(case, "creep", positions, onset, _GRADUAL_SLACK * (subject.part - onset))
    # The less that each value shows of a change, the less exactly is its onset known.
    values = _SLACK_VALUES
    if shift.kind == "scatter":
        ratio = min(shift.sigma_now, shift.sigma) / max(shift.sigma_now, shift.sigma)
        values += max(_FAINT_SLACK * ratio**2, shift.age)
    elif shift.kind == "population":
        values += shift.age
    footprint = _footprint(case, "run", positions, onset, values * _stride(case))
    if shift.age < _YOUNG_VALUES and len(case.windows) > 1:
        footprint.everywhere = None
    return footprint


def shares_moved(case: Case, shift: Shift) -> dict[str, float | None]:
    """For each other position, how much of the change it shows."""
    step, shares = shift.after - shift.before, dict[str, float | None]()
    for position, window in case.windows.items():
        if position == case.subject.position:
            continue
        if not shift.is_of_level:
            shares[position] = share_shown(case, shift, window)
        elif step:
            share = moves.share_moved(window, shift.age, step) if shift.kind == "level" else None
            moved = case.subject.moved.get(position)
            shares[position] = moved / step if share is None and moved is not None else share
    return shares


def share_shown(case: Case, shift: Shift, window: Floats) -> float | None:
    """How much another stream's latest values show of a change that is not one of level."""
    own = case.windows[case.subject.position]
    # The other position may be yet to have its value of the same panel.
    if len(window) < min(shift.age, _FEWEST_USUAL) or shift.age < _YOUNG_VALUES:
        return None

    def symptom(values: Floats) -> float:
        latest = values[-shift.age :]
        if shift.kind in ("population", "excursion"):
            outward = (latest - np.median(values)) / (shift.after - shift.before)
            return float(np.mean(outward > 0.5))
        steps = np.abs(np.diff(latest))
        if shift.kind == "stuck":
            return float(np.mean((steps > 0) == (shift.side > 0)))
        # As a log of the usual, which is 1.13 sigmas between normal values.
        return float(np.log(np.mean(np.minimum(steps / shift.sigma, _GROSS**2)) / 1.13))

    with np.errstate(all="ignore"):
        share = float(np.divide(symptom(window), symptom(own)))
    return max(share, 0.0) if np.isfinite(share) else None


def footprint_of_window(case: Case, faulty_positions: list[str]) -> Footprint:
    subject = case.subject
    sigmas = {position: _sigmas(window) for position, window in case.windows.items()}
    own, parts = sigmas[subject.position], case.parts(subject.position)
    length, spread = _change(own)
    run = np.abs(own[len(own) - length :])
    gross = np.count_nonzero(run >= _GROSS)
    sparse = length and np.median(run) < _USUAL and 2 * gross > np.count_nonzero(run > _GROSS / 2)
    if (sparse or not length) and (scatter := _scatter(case, sigmas)):
        return scatter
    if not length:  # It is older than the window.
        span = subject.part - int(parts[0])
        return _footprint(case, "creep", [subject.position, *faulty_positions], int(parts[0]), span)

    def excess(some: Floats) -> float:
        return float(np.mean(some[-length:] ** 2)) - 1

    shares = {p: excess(some) / max(excess(own), 1.0) for p, some in sigmas.items()}
    positions = [subject.position, *(p for p, share in shares.items() if share >= _AFFECTED)]
    slack = (_SLACK_VALUES + spread) * _stride(case)
    footprint = _footprint(case, "run", positions, int(parts[-length]), slack)
    unclear = sum(_SURELY_NOT < share < _SURELY for share in shares.values())
    # The first faults of many are those whose own few values happen to lie furthest out.
    is_young = np.count_nonzero(run > _FAR) <= _YOUNG_VALUES
    latest = [some[-1] * np.sign(own[-1]) for p, some in sigmas.items() if p not in positions]
    follows = bool(latest) and np.median(latest) > _FOLLOWING
    if (is_young and follows) or unclear > (len(shares) - 1) / 2:
        footprint.everywhere = None
    return footprint


def _change(sigmas: Floats) -> tuple[int, int]:
    """How many of the last values are of another mean or spread, and give or take how many."""
    lengths = np.arange(1, len(sigmas) - _FEWEST_USUAL // 2 + 1)
    if not len(lengths):
        return 0, 0
    sums, squares = (np.cumsum(sigmas[::-1] ** power) for power in (1, 2))
    rest = len(sigmas) - lengths
    scatter_after = squares[lengths - 1] - sums[lengths - 1] ** 2 / lengths
    scatter_before = squares[-1] - squares[lengths - 1] - (sums[-1] - sums[lengths - 1]) ** 2 / rest
    # A few values can agree by chance, and a fault seldom narrows the spread.
    before = np.maximum((scatter_before + 2) / (rest + 2), 0.25)
    after = np.maximum((scatter_after + before) / (lengths + 1), before)
    whole = max(float(sigmas.var()), 0.25)
    gains = -0.5 * (rest * np.log(before / whole) + lengths * np.log(after / whole))
    if gains.max() < _LEAST_GAIN:
        return 0, 0
    best, likely = int(lengths[gains.argmax()]), lengths[gains >= gains.max() - _ONSET_MARGIN]
    return best, int(np.abs(likely - best).max())


def failed_parts(case: Case, position: str) -> Ints:
    return case.parts(position)[case.outside(position)]


def mismatch(one: Footprint, other: Footprint, anywhere: bool) -> float:
    """Below 1 if the two are on the same parts and positions, and lower the better they agree.

    With `anywhere`, it is enough that two runs share one position.
    """
    if one.shape == other.shape == "scatter":
        return _scatter_mismatch(one, other)
    shared, either = set(one.positions) & set(other.positions), {*one.positions, *other.positions}
    if "scatter" in (one.shape, other.shape):
        # A scatter may be the few parts that a run has pushed over a limit.
        run = other if one.shape == "scatter" else one
        same_place = run.shape == "run" and (run.everywhere is not False or bool(shared))
    else:
        both = {one.everywhere, other.everywhere}
        # One that is not sure yet must lean the same way.
        enough = 2 * len(shared) > len(either) if None in both else 2 * len(shared) >= len(either)
        local = False in both and True not in both and enough
        same_place = one.shape == other.shape and (
            False not in both or local or (anywhere and bool(shared))
        )
    apart = abs(one.onset - other.onset) / max(one.slack + other.slack, 1.0)
    if {one.everywhere, other.everywhere} == {None, False} and not anywhere:
        apart *= _UNSURE_STRICTNESS
    return apart if same_place else np.inf


def are_first_signs(new: Footprint, others: list[Footprint]) -> bool:
    """Whether all these came within a few panels, too soon to be sure of their positions."""
    soon = (_YOUNG_VALUES - 1) * new.stride
    return all(
        new.onset <= one.last
        and new.last - one.last < soon
        and one.last - one.onset - one.slack <= one.stride
        for one in others
    )


def _scatter_mismatch(one: Footprint, other: Footprint) -> float:
    first, last = max(one.first, other.first), min(one.last, other.last)
    ours, theirs = ({p for p in some.parts if first <= p <= last} for some in (one, other))
    shared = len(ours & theirs)
    chance = len(ours) * len(theirs) / max(last - first + 1, 1)
    if shared < max(_SHARED_PARTS, _OVER_CHANCE * chance) and not (shared and ours == theirs):
        return np.inf
    return 0.99 * _SHARED_SHARE * min(len(ours), len(theirs)) / shared


def _scatter(case: Case, sigmas: dict[str, Floats]) -> Footprint | None:
    bad = {
        position: case.parts(position)[case.outside(position) | (np.abs(some) >= _GROSS)]
        for position, some in sigmas.items()
    }
    own = bad[case.subject.position]
    if len(own) < _SHARED_PARTS:
        return None
    positions = [position for position, some in bad.items() if len(some) >= _AFFECTED * len(own)]
    footprint = _footprint(case, "scatter", positions, int(own[0]), _SLACK_VALUES * _stride(case))
    footprint.parts = np.sort(np.concatenate(list(bad.values()))).tolist()
    return footprint


def _footprint(
    case: Case,
    shape: Literal["run", "creep", "scatter"],
    positions: list[str],
    onset: int,
    slack: float,
) -> Footprint:
    everywhere = len(set(positions)) >= EVERYWHERE * len(case.windows)
    first, last = int(case.parts(case.subject.position)[0]), case.subject.part
    place = sorted(set(positions)), everywhere
    return Footprint(shape, *place, onset, float(slack), first, last, stride=_stride(case))


def _stride(case: Case) -> float:
    """How many parts the source tests for each value of this stream."""
    parts = case.parts(case.subject.position)
    return max(float(np.median(np.diff(parts))), 1.0) if len(parts) > 1 else 1.0


def _sigmas(window: Floats) -> Floats:
    """Each value's distance from the usual level, in the usual spread. All 0 in a short window."""
    if len(window) < _FEWEST_USUAL:
        return np.zeros(len(window))
    with np.errstate(all="ignore"):
        usual = window[: max(min(_USUAL_VALUES, len(window) // 2), _FEWEST_USUAL // 2)]
        distances = window - np.median(usual)
        # Successive differences see the spread of the whole window, whatever its level does. 0.954
        # is their median in normal sigmas. Coarse readings may have a median of 0.
        steps = np.abs(np.diff(window[: max(len(window) - _USUAL_VALUES, len(usual))]))
        finest = steps[steps > 0].min() / 2 if np.count_nonzero(steps) > _FEWEST_USUAL else 0.0
        sigmas = distances / max(np.median(steps) / 0.954, finest, 1e-300)
        clipped: Floats = np.clip(np.nan_to_num(sigmas), -_GROSS, _GROSS)
    return clipped
