"""A source's state, and what each log entry does to it."""

from dataclasses import dataclass, field
from typing import Any

import msgspec
import numpy as np

from tailwatch import ids
from tailwatch.faults.cases import Alarm, Case, Subject, freeze
from tailwatch.faults.life import LONGEST_QUIET
from tailwatch.signals.monitor import Verdict
from tailwatch.source import monitors
from tailwatch.source.entries import (
    Captures,
    Entry,
    Measurements,
    NewMonitor,
    NewSettings,
    Recalibration,
)
from tailwatch.source.layouts import Layouts, Plan
from tailwatch.source.settings import Settings
from tailwatch.streams.capability import start_over
from tailwatch.streams.loop import advance
from tailwatch.streams.policy import MAX_WINDOW_SIZE
from tailwatch.streams.selection import select
from tailwatch.streams.table import Block, StreamName, StreamTable
from tailwatch.streams.totals import RunningTotals, chunks_of
from tailwatch.streams.triggers import Trigger
from tailwatch.streams.views import known
from tailwatch.times import time_text

# A backfill in which every value alarms must not exhaust memory. Past this many frozen values in
# one report, a plain alarm's window holds only its own value.
MAX_FROZEN_VALUES = 8_000_000


@dataclass
class Outcome:
    """What applying one log entry brought about."""

    seq: int
    alarms: list[Alarm] = field(default_factory=list)
    cases: list[Case] = field(default_factory=list)
    # For captures, by path; only for the reply to whoever sent them.
    verdicts: dict[str, Verdict] | None = None


class SourceState:
    """Everything follows from the entries applied, in order, and from nothing else.

    A snapshot is taken stream by stream while reports keep coming, so after loading one some
    streams are ahead of `seq`, up to `ahead_until`. Each skips the entries it has already had.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self.id = ids.source_id(name)
        self.seq = 0
        self.ahead_until = 0
        self.settings = Settings()
        self.monitors: dict[str, dict[str, Any]] = {}
        self.table = StreamTable()
        self.layouts = Layouts(self.table)
        self.totals = RunningTotals(self.table)
        self._scratch = np.empty(MAX_WINDOW_SIZE)

    def apply(self, entry: Entry, quiet: bool = False) -> Outcome:
        """Apply the next entry. `quiet` saves freezing cases that are published already."""
        self.seq += 1
        outcome = Outcome(self.seq)
        match entry:
            case Measurements():
                self._measure(entry, None if quiet else outcome)
            case Captures():
                self._capture(entry, outcome)
            case NewSettings():
                self._change_settings(Settings(entry.document))
            case NewMonitor():
                self._define_monitor(entry)
            case Recalibration():
                self._recalibrate(entry)
        return outcome

    def _measure(self, entry: Measurements, outcome: Outcome | None) -> None:
        plan = self._plan(entry)
        self.layouts.take_units(plan)
        self.totals.forget(plan.chunks)
        arrays, order = self.table.arrays, plan.order
        if self.seq <= self.ahead_until:
            order = order[arrays.tracks["seq"][plan.rows[order]] < self.seq]
        table = (*arrays, self._scratch)
        batch = order, plan.rows, entry.values, entry.lowers, entry.uppers
        lot, serials, frozen, at = ids.lot_code(entry.lot), None, 0, -1
        while True:
            at, triggers = advance(table, batch, at + 1, self.seq, entry.time, lot, LONGEST_QUIET)
            if not triggers:
                break
            if outcome is None:
                continue
            index = int(order[at])
            row = int(plan.rows[index])
            subject = self._subject(arrays, row, index, triggers, entry.time, entry.lot)
            if triggers == Trigger.QUIET:
                case = Case(subject, {})
            elif triggers == Trigger.ALARM and frozen > MAX_FROZEN_VALUES:
                case = Case(subject, {subject.position: entry.values[index : index + 1].copy()})
            else:
                case = freeze(self.table, arrays, row, subject)
                frozen += sum(map(len, case.windows.values()))
            outcome.cases.append(case)
            if triggers & Trigger.ALARM:
                serials = msgspec.json.decode(entry.serials) if serials is None else serials
                serial = serials if isinstance(serials, str) else serials[index]
                subject.alarm = self._alarm(arrays, row, subject, entry.id, serial)
                outcome.alarms.append(subject.alarm)
        if outcome:
            outcome.alarms.sort(key=lambda alarm: alarm.index)

    def _plan(self, entry: Measurements) -> Plan:
        plan = self.layouts.resolve(entry)
        if isinstance(plan, Plan):
            return plan
        for name in plan:
            self.table.create(name, self.settings.policy(name.test))
        return self._plan(entry)

    def _capture(self, entry: Captures, outcome: Outcome) -> None:
        verdicts: dict[str, Verdict] = {}
        for index, (path, samples) in enumerate(entry.samples.items()):
            if (entry.monitor, path) not in self.table.monitor_rows:
                self.table.create(StreamName("", entry.monitor, path), None)
                monitors.start(self.table, len(self.table) - 1, self.monitors[entry.monitor])
            row = self.table.monitor_rows[entry.monitor, path]
            if not self._is_due(row):
                continue
            verdict = verdicts[path] = monitors.step(self.table, row, samples)
            triggers = monitors.record(self.table, row, verdict, self.seq, entry.time)
            if not triggers:
                continue
            arrays = self.table.arrays
            subject = self._subject(arrays, row, index, triggers, entry.time, "")
            outcome.cases.append(freeze(self.table, arrays, row, subject))
            if triggers & Trigger.ALARM:
                alarm = subject.alarm = self._alarm(arrays, row, subject, entry.id, "")
                alarm.probability, alarm.details = verdict.probability, verdict.details
                outcome.alarms.append(alarm)
        outcome.verdicts = verdicts

    def _change_settings(self, settings: Settings) -> None:
        changed = {
            row: policy
            for row, name in enumerate(self.table.names)
            if row not in self.table.monitors
            and (policy := settings.policy(name.test)) != self.settings.policy(name.test)
            and self._is_due(row)
        }
        if changed:
            self.table.retune(changed)
        self.settings = settings

    def _define_monitor(self, entry: NewMonitor) -> None:
        if self.monitors.get(entry.name) == entry.parameters:
            return
        self.monitors[entry.name] = entry.parameters
        for (name, _), row in self.table.monitor_rows.items():
            if name == entry.name and self._is_due(row):
                monitors.start(self.table, row, entry.parameters)

    def _recalibrate(self, entry: Recalibration) -> None:
        rows = [row for row in select(self.table, entry.filter).tolist() if self._is_due(row)]
        for row in rows:
            if row in self.table.monitors:
                monitors.start(self.table, row, self.table.monitors[row][0])
            else:
                block = self.table.block(row, row + 1)
                start_over(block.heads[0], block.cells, block.tracks[0])

    def _is_due(self, row: int) -> bool:
        """Whether the stream is yet to have the current entry. From now on it has had it."""
        seqs = self.table.arrays.tracks["seq"]
        due = bool(seqs[row] < self.seq)
        seqs[row] = max(seqs[row], self.seq)
        self.totals.forget(chunks_of(np.array([row])))
        return due

    def _subject(
        self, arrays: Block, row: int, index: int, triggers: int, time: float, lot: str
    ) -> Subject:
        track = dict(zip(arrays.tracks.dtype.names or (), arrays.tracks[row].item(), strict=True))
        product, test, position = self.table.names[row]
        return Subject(
            seq=self.seq,
            index=index,
            triggers=int(triggers),
            time=time,
            product=product,
            test=test,
            position=position,
            stream=f"{track['id']:016x}",
            unit=self.table.units[row],
            lot=lot,
            count=int(arrays.heads[row]["count"]),
            judged=min(track["fresh"], track["window_size"]),
            window_size=track["window_size"],
            cpk_target=track["cpk_target"],
            min_cluster_size=track["min_cluster_size"],
            passed_screen=track["grade"] == 0,
            hold=bool(arrays.heads[row]["hold_thresholds"]),
            is_monitor=bool(track["is_monitor"]),
            damaged=bool(track["damaged"]),
        )

    def _alarm(
        self, arrays: Block, row: int, subject: Subject, report: str | None, serial: str
    ) -> Alarm:
        track = arrays.tracks[row]
        place = track["ring_at"] + (track["ring_next"] - 1) % track["ring_size"]
        value, (lower, upper, _) = float(arrays.values[place]), arrays.marks[place].item()
        return Alarm(
            id=ids.alarm_id(self.id, self.seq, subject.index),
            source=self.name,
            stream=subject.stream,
            index=subject.index,
            product=subject.product,
            test=subject.test,
            position=subject.position,
            value=value,
            side="lower" if value < lower else "upper",
            threshold=lower if value < lower else upper,
            probability=known(float(arrays.heads[row]["probability"])),
            unit=subject.unit,
            time=time_text(subject.time),
            lot=subject.lot,
            serial=serial,
            report=report,
        )
