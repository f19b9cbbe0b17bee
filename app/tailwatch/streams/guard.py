"""Whether a stream may learn from its values.

Diagnoses run in the background, at no fixed time, so they cannot steer a detector whose verdicts
must follow from the order of values alone. The guard is therefore told of stage two's verdict on
the few windows that the running check finds plainly bad, inside the compiled loop.

    state       a faulty window                        a sound one
    TRUSTED     PAUSED, and its peaks are taken back   -
    PAUSED      -                                      TRUSTED
    MISLED      -                                      TRUSTED, and it calibrates again

A stream is MISLED when a faulty window was part of its calibration.
"""

from tailwatch.arrays import Floats, Record
from tailwatch.compiled import inner
from tailwatch.diagnosis.overall import overall_cpk
from tailwatch.tails.detector import HOLD_LEVEL, JUDGE, LEARN, forget_recent, restart
from tailwatch.tails.layout import STEADY

TRUSTED, PAUSED, MISLED = range(3)

# A level near the target passes some reviews by luck, so it takes several to be trusted again.
# Tuned against test_a_faulty_level_is_never_learned_as_normal.
PASSES_TO_TRUST = 3
# A calibration leaves out a few failed boards by itself, but not more than this share.
_MOST_FAILURES_IN_CALIBRATION = 0.1


@inner
def on_doubt(head: Record, track: Record) -> None:
    """A misled stream has nothing sound to protect, and goes on learning so as to keep its rate.

    Only a further shift must not become its new level.
    """
    if track.guard == MISLED:
        track.mode = LEARN if head.episode == STEADY else HOLD_LEVEL


@inner
def on_faulty(
    head: Record, cells: Floats, track: Record, window: Floats, calibrating: bool
) -> None:
    """`window` is overwritten."""
    if calibrating and _spoils_calibration(track, window):
        track.guard = MISLED
    if track.guard == TRUSTED and not calibrating:
        forget_recent(head, cells, len(window))
    if track.guard != MISLED:
        track.guard, track.mode = PAUSED, JUDGE
    track.passes_needed = PASSES_TO_TRUST


@inner
def on_sound(head: Record, cells: Floats, track: Record, plainly: bool) -> bool:
    """Returns whether the stream is trusted again as of this window."""
    if track.guard == TRUSTED:
        return False
    track.passes_needed -= 1
    if track.passes_needed and not plainly:
        return False
    if track.guard == MISLED and not (head.hold_thresholds and head.calibrated):
        restart(head, cells)
    trust(track)
    return True


@inner
def trust(track: Record) -> None:
    track.guard, track.mode, track.passes_needed = TRUSTED, LEARN, 0


@inner
def _spoils_calibration(track: Record, window: Floats) -> bool:
    failures = 0
    for value in window:
        failures += 1 if value < track.lower or value > track.upper else 0
    if failures > _MOST_FAILURES_IN_CALIBRATION * len(window):
        return True
    return bool(overall_cpk(window, track.lower, track.upper) < track.cpk_target)
