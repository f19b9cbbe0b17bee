"""Whether a stream may learn from its values.

Diagnoses run in the background, at no fixed time, so they cannot steer a detector whose verdicts
must follow from the order of values alone. The running check tells the guard instead.

    state       on a window that is surely incapable     on being found capable
    TRUSTED     PAUSED, and the window is taken back     -
    PAUSED      -                                        TRUSTED
    MISLED      -                                        TRUSTED, and it calibrates again

A stream is MISLED, and not PAUSED, if it has learned from nothing but incapable values.
"""

from tailwatch.arrays import Floats, Record
from tailwatch.compiled import inner
from tailwatch.tails.detector import forget_recent, is_unsettled, restart
from tailwatch.tails.layout import HOLD_LEVEL, JUDGE, LEARN

TRUSTED, PAUSED, MISLED = range(3)


@inner
def on_doubt(head: Record, track: Record) -> None:
    """A misled stream has nothing sound to protect, and goes on learning so as to keep its rate.

    Only a further shift must not become its new level.
    """
    if track.guard == MISLED:
        track.mode = HOLD_LEVEL if is_unsettled(head) else LEARN


@inner
def on_faulty(head: Record, cells: Floats, track: Record, window_size: int) -> None:
    if not head.calibrated or (
        track.guard == TRUSTED and not track.was_capable and not head.waiting
    ):
        track.guard = MISLED
    elif track.guard == TRUSTED:
        forget_recent(head, cells, window_size)
        track.guard, track.mode = PAUSED, JUDGE


@inner
def on_capable(head: Record, cells: Floats, track: Record) -> None:
    if track.guard == MISLED and not (head.hold_thresholds and head.calibrated):
        restart(head, cells)
    trust(track)


@inner
def trust(track: Record) -> None:
    track.guard, track.mode = TRUSTED, LEARN
