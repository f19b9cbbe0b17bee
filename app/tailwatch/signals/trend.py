"""How serious a path's alarms are, going by where its scores are heading."""

import math
from typing import Literal, NamedTuple

import numpy as np

from tailwatch.arrays import Floats, Records
from tailwatch.changes.layout import DRIFT, LEVEL
from tailwatch.changes.normal import FIRST_VALUES
from tailwatch.changes.watcher import observe
from tailwatch.signals.monitor import DAMAGE_ALARMS, DAMAGE_CAPTURES, NINE_IN_TEN, TRENDS, Trend

# A machine whose RMS is this multiple of its baseline's is not running in. From then on, it is
# news each time that the RMS has grown by the second factor.
LOUDER, _LOUDER_AGAIN = 1.6, 2.0
# Running in moves energy from band to band, and takes some away. If a change has brought the RMS
# under this multiple, its score must creep twice as far to be damage.
_QUIETER = 0.9
# Nothing is told; a change is; damage is. Each later stage is damage that has grown.
HEALTHY, CHANGED, DAMAGED = range(3)

# The latest sizes and RMS ratios; those at which a person was last told; and what they were told.
COURSE = np.dtype(
    [
        ("sizes", "<f8", (2 * DAMAGE_CAPTURES,)),
        ("rms", "<f8", (DAMAGE_CAPTURES,)),
        *[(name, "<f8") for name in ("told_size", "told_rms")],
        *[(name, "<i8") for name in ("stage", "trend", "runs_in")],
    ]
)


class Sizes(NamedTuple):
    """A score, its threshold and a rise that is large, in dB; and the RMS over the baseline's.

    The last is NaN for a method that does not hear it.
    """

    score: float
    threshold: float
    large: float
    rms: float = math.nan


def new_course() -> Records:
    course = np.zeros(1, COURSE)
    course["sizes"] = -math.inf
    return course


def take(course: np.void, watch: np.void, sizes: Sizes, odds: float) -> None:
    """Give the watcher a judged score, unless it is off."""
    for name, value in (("sizes", sizes.score), ("rms", sizes.rms)):
        course[name] = np.append(course[name][1:], value)
    if odds < math.inf:
        observe(watch, sizes.score, 0, odds, False)


def worsens(course: np.void, watch: np.void, sizes: Sizes, is_watched: bool) -> bool:
    """For an alarm among others: whether it begins a stage, which a person must hear of.

    Unless it `is_watched`, any change is damage.
    """
    earlier, size = map(_lasting, np.split(course["sizes"], 2))
    stage, rms = int(course["stage"]), _lasting(course["rms"])
    told = float(course["told_size"]) if stage else sizes.threshold
    # A few high scores are no growth: the watcher's level must be half way there. It is slow to
    # move while it is young, so a rise that has lasted does not wait for it.
    level = float(watch["level"]) if is_watched and watch["seen"] >= FIRST_VALUES else told
    growth = min(size - told, max(2 * (level - told), earlier - told))
    course["runs_in"] = stage < DAMAGED and (course["runs_in"] or rms < _QUIETER)
    trend: Trend
    if rms >= max(LOUDER, _LOUDER_AGAIN * course["told_rms"]):
        trend = "louder"
    elif size - max(told, earlier) >= sizes.large:
        trend = "jumped"
    elif growth >= sizes.large * (1 + course["runs_in"]):
        trend = "growing"
    elif not stage:
        trend = "changed"
    else:
        return False
    is_harmless = trend == "changed" and is_watched
    course["stage"] = CHANGED if is_harmless else max(stage + 1, DAMAGED)
    course["told_size"], course["trend"] = size, TRENDS.index(trend)
    course["told_rms"] = rms if trend != "changed" and rms >= LOUDER else course["told_rms"]
    return True


def carry_on(course: np.void, sizes: Sizes) -> None:
    """Take over damage that was told before the path had a course."""
    course["stage"], course["told_size"] = DAMAGED, max(sizes.score, sizes.threshold)
    course["told_rms"] = sizes.rms if sizes.rms >= LOUDER else 0.0


def rest(course: np.void, watch: np.void, threshold: float) -> None:
    """The alarms have stopped. A change that stays near the threshold is not told afresh."""
    if course["stage"] != CHANGED or not _goes_on(watch, threshold):
        course["stage"], course["told_rms"], course["runs_in"] = HEALTHY, 0.0, False


def severity_of(stage: int) -> Literal["warning", "critical"] | None:
    return "critical" if stage >= DAMAGED else "warning" if stage else None


def _lasting(latest: Floats) -> float:
    """What so many of them reach as make an incident."""
    return float(np.sort(latest)[-DAMAGE_ALARMS])


def _goes_on(watch: np.void, threshold: float) -> bool:
    """Whether the watcher sees a rise, or a level at which one capture in ten would alarm."""
    if watch["seen"] < FIRST_VALUES:
        return False
    is_near = watch["level"] + NINE_IN_TEN * watch["sigma"] > threshold
    changes = watch["changes"]
    kinds = changes["kind"][(changes["is_open"] != 0) & (changes["side"] > 0)]
    return bool(is_near) or LEVEL in kinds or DRIFT in kinds
