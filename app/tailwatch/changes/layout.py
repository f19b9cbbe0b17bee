"""Where a watcher keeps its state: one `WATCH` record, which only this package writes.

These bytes are stored as they are: a change here is a new format.
"""

from tailwatch.compiled import record_dtype

# Kinds of change. One that is STUCK has frozen on side -1, and come alive on side +1.
LEVEL, DRIFT, SCATTER, POPULATION, STUCK, EXCURSION = range(6)
# The bets that each value settles. Two are on more scatter: twice as much, and far more.
FALL, RISE, WIDER, WILDER, FAR_BELOW, FAR_ABOVE = range(6)
BETS = 6
# Who knows of a change: nobody need, as it is a habit; or a person should; or a person does.
QUIET, DUE, TOLD = range(3)
# The habits. Those from BELOW on are of single values.
STEPS, DRIFTS, BURSTS, FREEZES, BELOW, ABOVE, JUMPS = range(7)
HABITS = 7
# A series keeps so many of its latest values, of its changes, and of each habit's largest sizes.
RING, CHANGES, PEAKS = 64, 4, 8


def _floats(*names: str) -> list[tuple[str, str]]:
    return [(name, "<f8") for name in names]


def _counts(*names: str) -> list[tuple[str, str]]:
    return [(name, "<i8") for name in names]


# `wealth` is what a stake of 1 has grown to in the last `age` values, of which the first was at
# `place`. Those paid `paid` between them, and a value of this series pays `fair` on average.
BET = record_dtype([*_floats("wealth", "fair", "paid"), *_counts("age", "place")])

CHANGE = record_dtype(
    [
        *[(name, "i1") for name in ("kind", "side", "habit", "is_open")],
        *[(name, "<i2") for name in ("is_settled", "known_to")],
        # Counts of values. Changes that come together are one event, known by the first's onset.
        *_counts("event", "onset", "grown_at"),
        ("place", "<i8"),  # the caller's number for the value at the onset
        ("size", "<f8"),  # in the values' unit, or for a freeze in values
        *_floats("level", "anchor", "sigma", "stride", "known"),  # the series before it
        ("back", "<f8"),  # the evidence that it is over
        ("back_for", "<i8"),
    ]
)

# `rising` is how far an excursion that is under way has gone, and `harmful` the least size that has
# done harm. Then come the largest sizes, and the low bits of the counts at which they came.
HABIT = record_dtype(
    [*_floats("rising", "harmful"), ("sizes", "<f8", (PEAKS,)), ("dates", "<u4", (PEAKS,))]
)

WATCH = record_dtype(
    [
        # What matters: the settings of the same names, and LOWER | UPPER.
        *_floats("shift_sigmas", "min_deviation"),
        ("sides", "<i8"),
        ("count", "<i8"),
        ("beat", "<i8"),  # the series of one source take turns at the work on a full ring
        # What is normal: normal.py.
        *_counts("seen", "ties", "finest_seen"),  # `seen` counts from the latest start
        *_floats("previous", "finest", "grain", "moving"),
        *_floats("level", "level_known", "sigma", "stride", "known"),
        *_floats("slow", "anchor", "anchor_known"),
        *_counts("calm_at", "calm_place"),
        ("open", "<i8"),  # how many of the changes are
        ("bets", BET, (BETS,)),
        ("ring", "<f8", (RING,)),
        ("changes", CHANGE, (CHANGES,)),
        ("habits", HABIT, (HABITS,)),
    ]
)
