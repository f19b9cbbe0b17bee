"""Making a case from a stream, as it stands after the value that triggered it."""

from functools import cached_property
from typing import Any

from tailwatch import ids
from tailwatch.arrays import Floats, Records
from tailwatch.changes.news import open_news
from tailwatch.faults.cases import REASONS, Alarm, Case, Conviction, Subject
from tailwatch.source.describing import has_steady_rejects, moved_by, shift_of
from tailwatch.source.parts import Parts
from tailwatch.source.settings import Settings
from tailwatch.streams.capability import CHECK_EVERY
from tailwatch.streams.conviction import CONVICTED
from tailwatch.streams.table import Block, StreamTable, recent_places
from tailwatch.streams.triggers import UNDIAGNOSED, Trigger
from tailwatch.streams.views import known
from tailwatch.streams.windows import windows_around
from tailwatch.times import time_text

_TRACK_FIELDS = [
    *("id", "fresh", "window_size", "cpk_target", "min_cluster_size", "is_monitor", "damaged"),
    *("event", "ended", "standing", "was_capable", "reason", "confidence", "figure", "figure_of"),
    *("failing", "retests_passed", "retests_failed", "failures"),
]


class Freezer:
    """Makes the cases of one log entry."""

    def __init__(
        self,
        source: str,
        table: StreamTable,
        parts: Parts,
        settings: Settings,
        seq: int,
        time: float,
        lot: str,
    ) -> None:
        self.source, self._table, self._parts = source, table, parts
        self._settings = settings
        self._seq, self._time, self._lot = seq, time, lot
        self._arrays: Block = table.arrays

    @cached_property
    def _tracks(self) -> Records:
        return self._arrays.tracks[_TRACK_FIELDS]

    def turn_to(self, seq: int, time: float) -> None:
        self._seq, self._time = seq, time

    def case(self, row: int, index: int, triggers: int, value: float, part: int = 0) -> Case:
        subject = self._subject(row, index, triggers, part)
        if not triggers & ~UNDIAGNOSED:
            return Case(subject, {})
        case = Case(subject, self._windows(row, subject))
        if subject.is_retest:
            case.put_retest_last(value)
        is_new = self._arrays.tracks["review_gap"][row] <= CHECK_EVERY
        if subject.conviction and triggers & Trigger.CAPABILITY and is_new:
            subject.history = self._parts.refs(case.parts(subject.position))
        return case

    def alarm(
        self, row: int, subject: Subject, value: float, report: str | None, serial: str
    ) -> Alarm:
        head, track = self._arrays.heads[row], self._arrays.tracks[row]
        place = track["ring_at"] + (track["ring_next"] - 1) % track["ring_size"]
        held_against = head if subject.triggers & Trigger.RETEST else self._arrays.marks[place]
        lower, upper = float(held_against["lower"]), float(held_against["upper"])
        return Alarm(
            id=ids.alarm_id(ids.source_id(self.source), self._seq, subject.index),
            source=self.source,
            stream=subject.stream,
            index=subject.index,
            product=subject.product,
            test=subject.test,
            position=subject.position,
            value=value,
            side="lower" if value < lower else "upper",
            threshold=lower if value < lower else upper,
            probability=known(float(head["probability"])),
            unit=subject.unit,
            time=time_text(subject.time),
            lot=subject.lot,
            serial=serial,
            report=report,
        )

    def _subject(self, row: int, index: int, triggers: int, part: int) -> Subject:
        head = self._arrays.heads[row]
        track = dict(zip(_TRACK_FIELDS, self._tracks[row].item(), strict=True))
        product, test, position = self._table.names[row]
        watch = self._arrays.watches[row]
        changes = open_news(watch) if watch["open"] else []
        shift = None
        if changes:
            # The event that was told last, or else the newest.
            event = max((one["event"] for one in changes), key=lambda e: (e == track["event"], e))
            lead = next(one for one in changes if one["event"] == event)
            shift = shift_of(self._arrays, row, lead, self._parts)
            if triggers & Trigger.SHIFT and shift.first_part:
                shift.lots = self._parts.lots_since(shift.first_part.number, product)
        return Subject(
            seq=self._seq,
            index=index,
            triggers=int(triggers),
            time=self._time,
            product=product,
            test=test,
            position=position,
            stream=f"{track['id']:016x}",
            unit=self._table.units[row],
            lot=self._lot,
            count=int(head["count"]),
            judged=min(track["fresh"], track["window_size"]),
            window_size=track["window_size"],
            cpk_target=track["cpk_target"],
            min_cluster_size=track["min_cluster_size"],
            is_monitor=bool(track["is_monitor"]),
            damaged=bool(track["damaged"]),
            part=part,
            shift=shift,
            undone_from=int(track["ended"]) if triggers & Trigger.RETURN else 0,
            going_on=[int(one["event"]) for one in changes],
            good_from=self._good_from(row, triggers),
            conviction=_conviction(track) if track["standing"] == CONVICTED else None,
            was_capable=bool(track["was_capable"]),
            muted=self._settings.policy(test).muted,
            steady_rejects=bool(track["failures"]) and has_steady_rejects(self._arrays, row),
            positions=len(self._table.positions.get((product, test), "-")),
        )

    def _good_from(self, row: int, triggers: int) -> int:
        track = self._arrays.tracks[row]
        if triggers & Trigger.RETURN:
            return int(track["return_part"])
        if triggers & Trigger.CLEARED and track["ring_filled"]:
            oldest = recent_places(track, track["window_size"])[0]
            newest, bits = int(track["newest_part"]), int(self._arrays.marks["part"][oldest])
            return newest - (newest - bits) % 2**32 if bits else 0
        return int(track["newest_part"]) + 1 if triggers & Trigger.EXCUSED else 0

    def _windows(self, row: int, subject: Subject) -> dict[str, Floats]:
        """The stream's window, and the other positions' over the same panels."""
        table, (_, tracks, _, values, marks, _, watches) = self._table, self._arrays
        sizes, all_values, parts = windows_around(tracks, values, marks, table.links, row)
        windows, end = {}, 0
        for other, size in sizes.tolist():
            if size:
                position, track, end = table.names[other].position, tracks[other], end + size
                windows[position] = all_values[end - size : end]
                subject.part_bits[position] = parts[end - size : end].tobytes()
                subject.limits[position] = (
                    known(float(track["lower"])),
                    known(float(track["upper"])),
                )
                if subject.shift and (moved := moved_by(watches[other])) is not None:
                    subject.moved[position] = moved
        return windows


def _conviction(track: dict[str, Any]) -> Conviction:
    return Conviction(
        REASONS[track["reason"]],
        track["confidence"],
        track["figure"],
        int(track["figure_of"]),
        bool(track["failing"]),
        (track["retests_passed"], track["retests_failed"]),
    )
