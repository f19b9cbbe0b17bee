"""What the compiled loop notes of a report's alarms, so that it need not stop for each.

The windows of a stream's alarms overlap, so its values are copied once, into its *trace*. A *span*
says which stretch of a trace is the window of one position at one alarm.
"""

from typing import NamedTuple

import numpy as np

from tailwatch.arrays import Floats, Ints, Record, Records
from tailwatch.compiled import inner, record_dtype
from tailwatch.diagnosis.confidence import binding_limits
from tailwatch.diagnosis.screen import SOUND, screen
from tailwatch.streams.conviction import CONVICTED, ENOUGH
from tailwatch.streams.policy import MAX_WINDOW_SIZE
from tailwatch.streams.track import copy_recent, judged_size
from tailwatch.streams.triggers import UNDIAGNOSED, Trigger
from tailwatch.streams.windows import MOST_POSITIONS, nearest_positions, place_back, size_beside

# How an alarm gets its verdict. It has a case of its own; or all its windows are plainly capable;
# or its stream is known to be in trouble, and the fault's verdict is the alarm's too; or its
# windows are examined, though they can open no fault.
IN_CASE, CAPABLE, TROUBLED, DOUBTFUL = range(4)
# Past this many spans in one report, a window has no other positions beside it. That bounds the
# memory of a backfill of 16 positions in which every value alarms.
_MOST_SPANS = 600_000
# An alarm is part of a run if another came within so many values. A lone one may be chance.
_RUN_VALUES = 3
_OF_ALARM = Trigger.ALARM.value | Trigger.RETEST.value | Trigger.LATE.value
# A report with more cases than this is a flood. From there on, it has only those that may open a
# fault, close one or make it critical.
_FLOOD = 3000
_DISPENSABLE = int(Trigger.OUTSIDE_LIMITS | Trigger.SHIFT_REVIEW)
# Beside the triggers: the value is outside its limits; that is news, because its stream was not
# failing yet; it follows another alarm; its stream's conviction could be no surer; and the notes
# need more room before the loop can go on.
_FAILED, _FIRST_FAILURE, _IN_RUN, _SURE, NEEDS_ROOM = (1 << bit for bit in range(20, 25))

# The heads, tracks and links of a table; its recent values and their marks; and room for a window.
Streams = tuple[Records, Records, Records, Floats, Records, Floats]

# These three are stored.
NOTE = record_dtype(
    [
        *[(name, "<f8") for name in ("value", "threshold", "probability")],
        *[(name, "<i8") for name in ("part", "count")],
        ("index", "<i4"),
        ("slot", "<i4"),  # its stream's place among those with a trace
        ("serial", "<i4"),
        ("cases", "<i4"),  # how many of the report's come before it, its own included
        ("spans_end", "<i4"),
        ("judged", "<i2"),
        ("triggers", "<i2"),
        ("route", "i1"),
        ("is_upper", "i1"),
        ("shows", "i1"),  # it fails, or is one of a run
    ]
)
SPAN = record_dtype(
    [("lower", "<f8"), ("upper", "<f8"), ("slot", "<i4"), ("end", "<i4"), ("size", "<i4")]
)
TRACED = record_dtype([("value", "<f8"), ("part", "<u4"), ("slot", "<i4")])
# The places in `Notes.used`.
NOTES, SPANS, TRACED_VALUES, SLOTS, CASES = range(5)
_NO_ROOM = np.empty(0, NOTE), np.empty(0, SPAN), np.empty(0, TRACED), np.empty(0, np.int64)
# Enough for a usual panel.
_SPARE = 64


class Notes(NamedTuple):
    """Room for a report's notes. `rows` has the row of each slot."""

    notes: Records
    spans: Records
    traced: Records
    rows: Ints
    used: Ints

    @classmethod
    def empty(cls) -> "Notes":
        return cls(*_NO_ROOM, np.zeros(CASES + 1, np.int64))

    def grown(self, window_size: int) -> "Notes":
        """With room for one more alarm at least."""
        needs = 1, MOST_POSITIONS, MOST_POSITIONS * window_size, MOST_POSITIONS
        notes, spans, traced, rows = map(_with_room, self, self.used.tolist(), needs)
        return Notes(notes, spans, traced, rows, self.used)


def _with_room(array: Records, used: int, need: int) -> Records:
    if used + need <= len(array):
        return array
    larger = np.empty(4 * (used + need) + _SPARE, array.dtype)
    larger.view(np.uint8)[: used * array.itemsize] = array[:used].view(np.uint8)
    return larger


@inner
def remarks_on(head: Record, track: Record, failed: bool) -> int:
    """What `take_note` must know of the stream as it was before a value. Add it to the triggers."""
    in_run = head.last_alarm > 0 and head.count - head.last_alarm < _RUN_VALUES
    remarks = (_IN_RUN if in_run else 0) | (_SURE if track.confidence >= ENOUGH else 0)
    return remarks | ((_FAILED if track.failing else _FAILED | _FIRST_FAILURE) if failed else 0)


@inner
def take_note(
    room: Notes, streams: Streams, row: int, value: tuple[int, int, float], remarks: int
) -> int:
    """Note a value's alarm, if it has one. Returns the triggers that need a case, or NEEDS_ROOM.

    `value` is its index in the report, its part and the reading.
    """
    heads, tracks, links, values, marks, scratch = streams
    head, track, triggers = heads[row], tracks[row], remarks & (_FAILED - 1)
    # A failure may make a fault critical, so it has a case until its stream is known to be failing.
    needs_case = remarks & _FIRST_FAILURE != 0
    if room.used[CASES] >= _FLOOD:
        needs_case = needs_case and track.failing != 0
        is_review = remarks & _SURE and not needs_case
        triggers &= ~(_DISPENSABLE | (Trigger.CAPABILITY.value if is_review else 0))
    if triggers & Trigger.ALARM.value:
        if not _has_room(room, track):
            return remarks | NEEDS_ROOM
        note = _trace(room, heads, tracks, links, (values, marks), row)
        note.index, note.part, note.value = value
        note.triggers, note.shows = triggers, remarks & (_FAILED | _IN_RUN) != 0
        _describe(note, head, marks[place_back(track, 1)])
        note.route = IN_CASE
        if not (needs_case or triggers & ~(_OF_ALARM | UNDIAGNOSED)):
            note.route, triggers = (
                _route(room, head, tracks, values, scratch),
                triggers & ~_OF_ALARM,
            )
        note.cases = room.used[CASES] + (triggers != 0)
    room.used[CASES] += triggers != 0
    return triggers


@inner
def _has_room(room: Notes, track: Record) -> bool:
    notes, spans, traced, rows, used = room
    return bool(
        used[NOTES] < len(notes)
        and used[SPANS] + MOST_POSITIONS <= len(spans)
        and used[SLOTS] + MOST_POSITIONS <= len(rows)
        and used[TRACED_VALUES] + MOST_POSITIONS * track.window_size <= len(traced)
    )


@inner
def _describe(note: Record, head: Record, mark: Record) -> None:
    """A retest has no mark of its own, and was held against the present thresholds."""
    is_retest = note.triggers & Trigger.RETEST.value
    lower, upper = (head.lower, head.upper) if is_retest else (mark.lower, mark.upper)
    note.is_upper = not note.value < lower
    note.threshold, note.probability = upper if note.is_upper else lower, head.probability


@inner
def _trace(
    room: Notes,
    heads: Records,
    tracks: Records,
    links: Records,
    ring: tuple[Floats, Records],
    row: int,
) -> Record:
    """Begin the note of an alarm, with its windows."""
    (notes, spans, traced, rows, used), (values, marks) = room, ring
    other, count = nearest_positions(links, row) if used[SPANS] < _MOST_SPANS else (row, 1)
    for _ in range(count):
        track, link = tracks[other], links[other]
        size = size_beside(tracks[row], track, marks)
        if size or other == row:
            # A link's slot may be left from an earlier report.
            if link.slot >= used[SLOTS] or rows[link.slot] != other:
                link.slot, link.traced, link.traced_count = used[SLOTS], 0, -MAX_WINDOW_SIZE
                rows[link.slot] = other
                used[SLOTS] += 1
            new = min(heads[other].count - link.traced_count, track.window_size, track.ring_filled)
            for k in range(new):
                place, item = place_back(track, new - k), traced[used[TRACED_VALUES] + k]
                item.value, item.part, item.slot = values[place], marks[place].part, link.slot
            link.traced, link.traced_count = link.traced + new, heads[other].count
            span = spans[used[SPANS]]
            span.lower, span.upper = track.lower, track.upper
            span.slot, span.end, span.size = link.slot, link.traced, size
            used[TRACED_VALUES] += new
            used[SPANS] += 1
        other = link.next
    note = notes[used[NOTES]]
    note.slot, note.spans_end, note.count = links[row].slot, used[SPANS], heads[row].count
    note.judged = min(tracks[row].fresh, tracks[row].window_size)
    used[NOTES] += 1
    return note


@inner
def _route(room: Notes, head: Record, tracks: Records, values: Floats, scratch: Floats) -> int:
    """Of the latest note, which has no case."""
    notes, spans, _, rows, used = room
    note = notes[used[NOTES] - 1]
    if tracks[rows[note.slot]].standing == CONVICTED or (head.shifted and head.waiting):
        return TROUBLED
    for at in range(notes[used[NOTES] - 2].spans_end if used[NOTES] > 1 else 0, used[SPANS]):
        track = tracks[rows[spans[at].slot]]
        window = scratch[: min(spans[at].size, judged_size(track))]
        copy_recent(track, values, window)
        lower, upper = binding_limits(window, track.lower, track.upper)
        if screen(window, lower, upper, track.cpk_target) != SOUND:
            return DOUBTFUL
    return CAPABLE
