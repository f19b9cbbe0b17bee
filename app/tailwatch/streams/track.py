"""What is kept about a stream, beside its detector."""

from tailwatch.arrays import Floats, Record
from tailwatch.compiled import compiled, record_dtype
from tailwatch.setting import record_fields
from tailwatch.streams.policy import TRACK_SETTINGS

# A default window, and half as much again to show what came before it.
HISTORY_SIZE = 150

TRACK = record_dtype(
    [
        ("id", "<u8"),
        # Where the stream's detector cells, history and recent values lie in the shared arrays.
        ("cells_at", "<i8"),
        ("cells_size", "<i8"),
        ("buckets_at", "<i8"),
        ("ring_at", "<i8"),
        ("ring_size", "<i8"),
        ("ring_next", "<i8"),
        ("ring_filled", "<i8"),
        ("lower", "<f8"),
        ("upper", "<f8"),
        ("seq", "<i8"),  # the last log entry that changed the stream
        ("time", "<f8"),
        ("lot", "<i8"),
        ("in_lot", "<i8"),  # values since the lot began
        ("fresh", "<i8"),  # values since the limits changed or someone recalibrated
        ("last_value", "<f8"),
        ("retests", "<i8"),
        ("late", "<i8"),  # values that came after newer ones
        ("alarms", "<i8"),
        ("expected_alarms", "<f8"),
        ("alarm_chance", "<f8"),
        *record_fields(TRACK_SETTINGS),
        # The parts that it has had, which retests.py writes.
        ("newest_part", "<i8"),
        ("old_parts", "<i8"),  # how many values on end were not of a new part
        ("has_parts", "i1"),  # whether it has had more than one
        # What has been told of its changes, which watching.py writes: the latest event, and when;
        # and the latest to end, and the first part after it.
        *[(name, "<i8") for name in ("event", "told_at", "ended", "return_part")],
        # The running check, which capability.py writes. Dates are counts of values.
        ("until_check", "<i8"),
        ("next_review", "<i8"),
        ("review_gap", "<i8"),
        ("window_at", "<i8"),
        ("block_at", "<i8"),
        ("failures", "<i8"),  # among the fresh values
        ("retests_passed", "<i4"),  # of parts whose first try failed
        ("retests_failed", "<i4"),
        # The evidence against the stream, which conviction.py writes.
        *[(name, "<f8") for name in ("confidence", "figure", "figure_of", "rejects")],
        *[(name, "<f8") for name in ("against", "in_favour", "long_cpk", "long_values")],
        *[(name, "<i8") for name in ("rejected", "rejects_from", "rejects_at")],
        *[(name, "i1") for name in ("standing", "reason", "by_cpk", "failing", "was_capable")],
        # What the detector may learn, which guard.py writes.
        ("guard", "i1"),
        ("mode", "i1"),
        # The values that are not yet in a bucket, which history.py writes.
        *[(name, "<i4") for name in ("run_hour", "run_lot")],
        *[(name, "<i8") for name in ("run_count", "run_failures")],
        *[(name, "<f8") for name in ("run_first", "run_sum", "run_squares", "run_min", "run_max")],
        # A monitor's path.
        ("is_monitor", "i1"),
        ("damaged", "i1"),
    ],
    align=True,
)

# Beside each recent value: the thresholds it was held against, and its log entry and its part,
# both modulo 2**32.
MARK = record_dtype([("lower", "<f8"), ("upper", "<f8"), ("seq", "<u4"), ("part", "<u4")])

# Not stored: the rows of the same test before and after a stream's own, or -1; and how far
# notes.py has traced the stream in this report.
LINK = record_dtype(
    [*[(name, "<i4") for name in ("previous", "next", "slot", "traced")], ("traced_count", "<i8")]
)


@compiled
def claim_place(track: Record) -> int:
    """The place in the shared arrays for the stream's next value."""
    place: int = track.ring_at + track.ring_next
    track.ring_next = track.ring_next + 1 if track.ring_next + 1 < track.ring_size else 0
    track.ring_filled = min(track.ring_filled + 1, track.ring_size)
    track.fresh += 1
    return place


@compiled
def judged_size(track: Record) -> int:
    """How many of the last values stage two may hold against today's limits."""
    size: int = min(track.fresh, track.window_size, track.ring_filled)
    return size


@compiled
def copy_recent(track: Record, values: Floats, out: Floats) -> None:
    """Fill `out` with the stream's last values, oldest first."""
    wrapped = max(len(out) - track.ring_next, 0)
    older = values[track.ring_at + track.ring_size - wrapped :]
    for k in range(wrapped):
        out[k] = older[k]
    newer, rest = values[track.ring_at + track.ring_next - len(out) + wrapped :], out[wrapped:]
    for k in range(len(rest)):
        rest[k] = newer[k]
