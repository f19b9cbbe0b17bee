"""Whether a part is unlike the others, though inside its limits.

A part's score is the greatest surprise among its values, or that of all of them together. It has a
SPOT of its own for each product, so the risk holds however many tests there are, whatever their
shape, and however they are correlated.
"""

import math
from typing import Any

import numpy as np

from tailwatch.arrays import Floats, Ints, Records
from tailwatch.compiled import direct, inner
from tailwatch.tails.detector import step
from tailwatch.tails.layout import LEARN
from tailwatch.tails.tuning import Tuning

# A score is learned once so many later parts have begun, in case its part comes in pieces.
LAG = 32
# A score is enough if as many independent tests would pass it less often than the risk, by a factor
# of exp(a margin). The margin is small until the detector has had so many parts. A score past the
# large one is never learned, or frequent mavericks would become normal. Tuned against
# benchmarks/parts.py.
_SETTLED, _SMALL_MARGIN, _LARGE_MARGIN = 1500, 2.0, 6.0
# Coarse tests give scores in lumps, which no smooth tail fits. So each score past the threshold
# lifts it by this much, and it sinks back at the pace of so many times the risk.
_LIFT, _LEEWAY = 0.15, 1.6
# However far out, what this share of the parts do is no outlier. A second lift follows that score.
_COMMON = 0.06


def tuning_for(part_risk: float) -> Tuning:
    return Tuning(part_risk, sides="upper", follow_level=False, shift_sigmas=1e6)


@inner
def plain_score(tests: int, risk: float) -> float:
    """What one of so many independent tests would pass, on one side or the other, at this risk."""
    return math.log(2 * max(tests, 1) / risk)


@direct
def screen_parts(
    screen: tuple[Records, Floats, Floats], earlier: Floats, places: Ints, tests: int, pace: float
) -> tuple[Floats, int]:
    """The threshold in force at each try, which is of the part at `places` in `earlier`.

    `earlier` has the score of each part, or -1 for one that must not be learned. They are
    learned as they grow old enough, and how many were is returned too. The lifts move at `pace`,
    which is 0 for parts that a release without them has judged.
    """
    heads, cells, lift = screen
    head, thresholds, learned = heads[0], np.empty(len(places)), 0
    # Widened, so that this is the very code that the library has compiled.
    mode: Any = np.int64(LEARN)
    plain = plain_score(tests, head.risk)
    for at, place in enumerate(places):
        while learned <= place - LAG:
            if earlier[learned] >= 0:
                lift[1] = max(lift[1] + pace * ((earlier[learned] > lift[1]) - _COMMON), 0.0)
            if 0 <= earlier[learned] < plain + _LARGE_MARGIN:
                is_past = head.calibrated and earlier[learned] > head.upper + lift[0]
                lift[0] = max(lift[0] + pace * _LIFT * (is_past - _LEEWAY * head.risk), 0.0)
                step(head, cells, earlier[learned], mode)
            learned += 1
        enough = plain + (_SMALL_MARGIN if head.count < _SETTLED else _LARGE_MARGIN)
        thresholds[at] = min(head.upper + lift[0], enough) if head.calibrated else enough
        thresholds[at] = max(thresholds[at], lift[1] - _SMALL_MARGIN)
    return thresholds, learned
