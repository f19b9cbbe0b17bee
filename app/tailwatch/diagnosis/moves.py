"""The cause of a shift, from whether other positions and other sources moved with it."""

from collections.abc import Mapping

import numpy as np

from tailwatch.arrays import Floats
from tailwatch.diagnosis.isolation import Attribution, Ground

# Another stream moved too if it went this share of the way, and stayed if it went less than the
# second. For a step of 6 sigmas, both are over three standard errors from the truth.
MOVED, _STAYED = 0.5, 0.25
# A level is the median of up to so many values, and of no fewer than the second.
_VALUES, _FEWEST = 15, 3
# Another source may be this many parts behind on the same lot.
_LAG = 20


def share_moved(window: Floats, age: int, step: float) -> float | None:
    """How much of a step from `age` values ago this window shows, if it reaches so far back."""
    # The positions of a panel line up to within one value.
    before, after = window[: max(len(window) - age - 1, 0)][-_VALUES:], window[1 - age :][:_VALUES]
    if min(len(before), len(after)) < _FEWEST:
        return None
    return float(np.median(after) - np.median(before)) / step


def peer_share(windows: Mapping[str, Floats], left: float, step: float) -> float | None:
    """A peer keeps its own pace, so its latest values are held against the level that was left."""
    shares = [
        (float(np.median(window[-2 * _FEWEST - 1 :])) - left) / step
        for window in windows.values()
        if len(window) >= _FEWEST
    ]
    return float(np.median(shares)) if shares else None


def attribute(
    positions: Mapping[str, float | None], peers: Mapping[str, float | None], age: int
) -> Attribution:
    """Each other position and peer has the share of the step that it shows, or None."""

    def stayed(shares: Mapping[str, float | None]) -> list[str]:
        return [name for name, s in shares.items() if s is not None and abs(s) < _STAYED]

    def moved(shares: Mapping[str, float | None]) -> list[str]:
        return [name for name, s in shares.items() if s is not None and s > MOVED]

    if names := stayed(positions):
        return Attribution("equipment", Ground.OTHER_POSITION_SOUND, names)
    if names := moved(peers):
        return Attribution("batch", Ground.PEER_AFFECTED, names)
    if names := stayed(peers):
        if age < _LAG:
            return Attribution("undetermined", Ground.PEER_OUT_OF_STEP, names)
        return Attribution("equipment", Ground.PEER_SOUND, names)
    if names := moved(positions):
        return Attribution("batch", Ground.ALL_POSITIONS, names)
    return Attribution("undetermined", Ground.ALONE, [])
