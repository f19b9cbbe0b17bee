"""When a shift of level goes to stage two."""

from tailwatch.arrays import Floats, Record, Records
from tailwatch.compiled import inner
from tailwatch.streams.retests import whole_number
from tailwatch.streams.triggers import Trigger
from tailwatch.tails.detector import adopt_level
from tailwatch.tails.layout import RETURNED, SHIFTED, STEPPED

# A shift is diagnosed again so many values after it was told, when other sources have caught up.
_SECOND_LOOK, _THIRD_LOOK = 15, 40
# From then on it only reports how far it has got: this often, and at each new lot.
_PROGRESS_EVERY = 250
# A step within so many values of new limits came with them.
_WITH_LIMITS = 3


@inner
def triggers_of(head: Record, cells: Floats, track: Record, marks: Records, flags: int) -> int:
    """`flags` are the detector's for the stream's latest value."""
    if head.calm_at == head.count:
        track.calm_part = track.newest_part
    if flags & SHIFTED:
        age = head.count - head.onset + 1
        if flags & STEPPED and abs(track.fresh - age) <= _WITH_LIMITS:
            adopt_level(head, cells)  # A new specification is a planned change.
            return 0
        track.onset_part = _part_before(track, marks, age)
        return Trigger.SHIFT.value
    if flags & RETURNED:
        track.return_part = _part_before(track, marks, max(head.back_for, 1))
        return Trigger.RETURN.value
    if not head.shifted:
        return 0
    since = head.count - head.told_at
    if since in (_SECOND_LOOK, _THIRD_LOOK):
        return Trigger.SHIFT_REVIEW.value
    return Trigger.PROGRESS.value if since % _PROGRESS_EVERY == 0 or track.in_lot == 1 else 0


@inner
def _part_before(track: Record, marks: Records, age: int) -> int:
    if age > track.ring_filled:
        return int(track.calm_part)
    return whole_number(
        track, marks[track.ring_at + (track.ring_next - age) % track.ring_size].part
    )
