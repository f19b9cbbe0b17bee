"""Why a value opens a case."""

from enum import IntFlag


class Trigger(IntFlag):
    """These bits are stored. Compiled code takes a member's `value`."""

    ALARM = 1
    SHIFT = 2  # the watcher has found a change
    OUTSIDE_LIMITS = 8
    CAPABILITY = 16  # the running check doubts the stream, or has convicted it
    CLEARED = 32  # it has now found the stream capable
    DAMAGE = 64
    RETURN = 128  # a change is over
    SHIFT_REVIEW = 256
    PROGRESS = 512  # a change or a fault goes on
    RETEST = 1024  # the value is a later try of a part, and is in no other window
    EXCUSED = 2048  # a person has muted the test, or accepted its level, or deleted it
    LATE = 4096  # the value is from before those that the stream has had

    # A test of a bit gives a plain number. Making a Trigger of it would take ten times as long.
    __rand__ = int.__rand__  # type: ignore[assignment]


# A case with only these has no window, and needs no diagnosis.
UNDIAGNOSED = int(Trigger.CLEARED | Trigger.RETURN | Trigger.PROGRESS | Trigger.EXCUSED)
# Only a case with one of these can open a fault.
OPENING = Trigger.SHIFT | Trigger.CAPABILITY | Trigger.DAMAGE

# What the loop says of each value's stream, as bits that are stored: it is changing by itself, and
# it has a fault.
UNSETTLED, HAS_FAULT = 1, 2
