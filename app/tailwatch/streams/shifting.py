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
# A shift that lasts under the first number of values, and came within the second of a return, is
# one that comes and goes, as on the rows of a real wafer. Its return is reported only after that
# many calm values, and until then a step the same way, of up to the third multiple, is no news.
_BRIEF, _CALM, _SAME_SIZE = 50, 100, 4.0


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
        recurs = 0 < (head.shift_to - head.shift_from) / track.recurring_step < _SAME_SIZE
        return Trigger.PROGRESS.value if recurs else Trigger.SHIFT.value
    if flags & RETURNED:
        track.return_part = _part_before(track, marks, max(head.back_for, 1))
        return _on_return(head, track)
    if not head.shifted:
        if not track.recurring_step or head.count < track.returned_at + _CALM:
            return 0
        track.recurring_step = 0.0
        return Trigger.RETURN.value
    since = head.count - head.told_at
    if since in (_SECOND_LOOK, _THIRD_LOOK):
        return Trigger.SHIFT_REVIEW.value
    return Trigger.PROGRESS.value if since % _PROGRESS_EVERY == 0 or track.in_lot == 1 else 0


@inner
def _on_return(head: Record, track: Record) -> int:
    again = track.returned_at and head.onset < track.returned_at + _CALM
    track.returned_at = head.count
    if not track.recurring_step:
        track.undone_from = head.undone_from
        if again and head.count < head.onset + _BRIEF and not head.shifted:
            track.recurring_step = head.shift_to - head.shift_from
    return 0 if track.recurring_step else Trigger.RETURN.value


@inner
def _part_before(track: Record, marks: Records, age: int) -> int:
    if age > track.ring_filled:
        return int(track.calm_part)
    return whole_number(
        track, marks[track.ring_at + (track.ring_next - age) % track.ring_size].part
    )
