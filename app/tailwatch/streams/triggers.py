"""Why a value opens a case."""

from enum import IntFlag


class Trigger(IntFlag):
    """These bits are stored. Compiled code takes a member's `value`."""

    ALARM = 1
    SHIFT = 2
    CALIBRATION = 4  # the calibration has just ended
    OUTSIDE_LIMITS = 8
    CAPABILITY = 16  # the running check wants stage two's verdict
    QUIET = 32  # a whole window has passed the running check since the last case
    DAMAGE = 64
