"""A source's state, and what each log entry does to it."""

from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tailwatch import ids
from tailwatch.arrays import Ints
from tailwatch.changes import news
from tailwatch.changes.watcher import odds_for
from tailwatch.faults.alarm_list import AlarmList
from tailwatch.faults.cases import WHOLE_TESTS, Alarm, Case, Subject, WholeChange
from tailwatch.signals.monitor import Verdict
from tailwatch.source import monitors
from tailwatch.source.clocks import Clock
from tailwatch.source.doubts import without_doubted
from tailwatch.source.entries import (
    FIRST_WATCHED,
    Acceptance,
    Attention,
    Captures,
    Deletion,
    Entry,
    Measurements,
    NewMonitor,
    NewSettings,
    Recalibration,
)
from tailwatch.source.freezing import Freezer
from tailwatch.source.layouts import Layouts, Plan
from tailwatch.source.mistakes import Mistake, names_run_away
from tailwatch.source.part_views import RESULTS, PartResult
from tailwatch.source.parts import Entered, Parts
from tailwatch.source.results import Judge, Readings, failed_tries, readings_of
from tailwatch.source.settings import FORMER_DEFAULTS, Settings
from tailwatch.source.sightings import subject_of
from tailwatch.source.stepping import Batch, step_through
from tailwatch.source.tries import Tries, tries_of
from tailwatch.source.whole_steps import Seen, add_cases, take_parts
from tailwatch.source.wholes import Whole
from tailwatch.streams.capability import accept, start_over
from tailwatch.streams.loop import failures
from tailwatch.streams.selection import select
from tailwatch.streams.table import StreamName, StreamTable
from tailwatch.streams.totals import RunningTotals, chunks_of
from tailwatch.streams.triggers import Trigger

# Enough for 30 lots each of 150 products.
_MOST_LOTS = 5000
# Where there are parts, their joint score and their yield have shares of the change risk too.
_SERIES_OF_PARTS = 3
# In a backfill of more parts than this, those that pass and have no serial are not listed.
_LARGEST_PANEL = 1024


@dataclass
class Outcome:
    """What applying one log entry brought about."""

    seq: int
    # Those of a report are an AlarmList. Each of a capture's has a case.
    alarms: Sequence[Alarm] = field(default_factory=list)
    cases: list[Case] = field(default_factory=list)
    # These are only for the reply to whoever sent the entry. Verdicts are of captures, by path.
    parts: list[PartResult] | None = None
    verdicts: dict[str, Verdict] | None = None
    mistakes: list[Mistake] = field(default_factory=list)

    @property
    def listed(self) -> AlarmList | None:
        return self.alarms if isinstance(self.alarms, AlarmList) else None


class SourceState:
    """Everything follows from the entries applied, in order, and from nothing else.

    A snapshot is taken stream by stream while reports keep coming, so after loading one some
    streams are ahead of `seq`, up to `ahead_until`. Each skips the entries it has already had.
    The parts are as they were at `seq`, and need what those streams made of each report. That is
    kept in `journal` while a snapshot is written, and comes back in `recalled`.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self.id = ids.source_id(name)
        self.seq = 0
        self.ahead_until = 0
        self.settings = Settings()
        self.monitors: dict[str, dict[str, Any]] = {}
        self._use(StreamTable())
        self.clocks: dict[str, Clock] = {}
        self.parts = Parts()
        self.judge = Judge(self.parts)
        self.wholes: dict[str, Whole] = {}
        # The name of each lot that a history may still know by its code, the latest last.
        self.lots: dict[int, str] = {}
        self.journal: dict[int, Readings] | None = None
        self.recalled: dict[int, Readings] = {}

    def _use(self, table: StreamTable) -> None:
        self.table, self.layouts, self.totals = table, Layouts(table), RunningTotals(table)

    def apply(self, entry: Entry, quiet: bool = False) -> Outcome:
        """Apply the next entry. `quiet` saves freezing cases that are published already."""
        if not self.seq and entry.format < FIRST_WATCHED:
            self.settings = Settings(FORMER_DEFAULTS)
        self.seq += 1
        outcome = Outcome(self.seq)
        match entry:
            case Measurements():
                self._measure(entry, None if quiet else outcome)
            case Captures():
                self._capture(entry, outcome)
            case NewSettings():
                self._change_settings(Settings(entry.document), outcome)
            case NewMonitor():
                self._define_monitor(entry)
            case Recalibration():
                self._recalibrate(entry, outcome)
            case Acceptance():
                self._accept(entry, outcome)
            case Attention():
                self._attend(entry)
            case Deletion():
                self._delete(entry, outcome)
        return outcome

    def _measure(self, entry: Measurements, outcome: Outcome | None) -> None:
        streams_before, plan = len(self.table), self._plan(entry)
        created, recalled = len(self.table) - streams_before, self.recalled.pop(self.seq, None)
        behind = self.clocks.setdefault(entry.product, Clock()).behind(entry, plan.most_turns)
        is_late = behind is not None and self._is_late(entry, plan, recalled)
        if created or not is_late:
            self.layouts.take_units(plan)
        self.totals.forget(plan.chunks)
        arrays, order = self.table.arrays, plan.order
        if entry.count < len(order):
            order = order[~np.isnan(entry.values[order])]
        if self.seq <= self.ahead_until:
            order = order[arrays.tracks["seq"][plan.rows[order]] < self.seq]
        tries = self.parts.recognised(tries_of(entry, plan, self.table.names, self.seq))
        reports, keep = entry.reports, self.settings.general.keep_parts
        late = tries.having_only(behind) if is_late and behind is not None else False
        entered = self.parts.enter(tries, keep + 1 - len(reports), late)
        outside = self._failures(entry, plan, tries, entered)
        if believed := without_doubted(entry, tries, outside):
            entry, outside = believed, self._failures(believed, plan, tries, entered)
        failed = recalled.failed if recalled else outside
        freezer = self._freezer(entry.time, entry.lot) if outcome else None
        tests = int(recalled.tests[0]) if recalled else self.table.tests_of[entry.product]
        series = max(tests, _SERIES_OF_PARTS) if tries.keys.any() else tests
        odds = odds_for(self.settings.general.change_risk, series)
        batch = Batch(entry, plan.rows, order, tries, entered.numbers, failed, odds)
        stepped = step_through(self.table, batch, self._lot_code(entry.lot), is_late, freezer)
        readings = recalled or readings_of(tries, failed, stepped[:2], tests, is_late)
        if self.journal is not None:
            self.journal[self.seq] = readings
        judged, general = (entered, readings, failed_tries(tries, readings)), self.settings.general
        seen = Seen(None, [])
        if tries.is_watched:
            seen = take_parts(self.wholes, batch, plan, judged, general)
        results = self.judge.enter(tries, judged, seen.together, general.part_risk)
        if outcome:
            if seen.sightings:
                add_cases(stepped, seen.sightings, batch, self.parts)
            outcome.cases, outcome.alarms = stepped.cases, stepped.alarms or []
            outcome.parts = _results(tries, results.tolist())
            outcome.mistakes += [Mistake.LATE_REPORTS] * is_late
            outcome.mistakes += [Mistake.DOUBTED_LIMITS] * bool(believed)
            if created and names_run_away(self.table, created, tries):
                outcome.mistakes.append(Mistake.RUNAWAY_NAMES)
        self.seq += len(reports) - 1

    def _is_late(self, entry: Measurements, plan: Plan, recalled: Readings | None) -> bool:
        """One that is behind its product's clock is late only if a stream has had newer values."""
        own = entry.value_times
        times = np.maximum(self.table.arrays.tracks["time"][plan.rows], np.maximum.accumulate(own))
        return bool(recalled.late[0] if recalled else (times > own).any())

    def _failures(self, entry: Measurements, plan: Plan, tries: Tries, entered: Entered) -> Ints:
        columns = entry.values, entry.lowers, entry.uppers
        failed = failures(self.table.arrays.tracks, plan.rows, plan.before, columns)
        # A value that was left out does not clear a test that its part has failed.
        for at in np.flatnonzero(np.isnan(entry.values)).tolist():
            number = int(entered.numbers[tries.of_value[at]])
            failed[at] = tries.test_at(at) in self.parts.failed_tests.get(number, ())
        return np.flatnonzero(failed)

    def results_now(self, entry: Measurements) -> list[PartResult]:
        """The latest result of each part with a serial in a report that was applied earlier."""
        plan = self.layouts.resolve(entry)
        if not isinstance(plan, Plan):
            return []
        parts = self.parts
        tries = parts.recognised(tries_of(entry, plan, self.table.names, self.seq))
        numbers = parts.numbers_of(tries.keys)
        return _results(
            tries, [parts.records["result"][n - parts.first] if n else None for n in numbers]
        )

    def _lot_code(self, lot: str) -> int:
        code = ids.lot_code(lot)
        self.lots.pop(code, None)
        self.lots[code] = lot
        if len(self.lots) > _MOST_LOTS:
            del self.lots[next(iter(self.lots))]
        return code

    def _plan(self, entry: Measurements) -> Plan:
        plan = self.layouts.resolve(entry)
        if isinstance(plan, Plan):
            return plan
        for name in plan:
            self.table.create(name, self.settings.policy(name.test))
        return self._plan(entry)

    def _capture(self, entry: Captures, outcome: Outcome) -> None:
        verdicts: dict[str, Verdict] = {}
        subjects: dict[int, Subject] = {}
        is_watched = entry.format >= FIRST_WATCHED
        odds = odds_for(self.settings.general.change_risk * is_watched, len(entry.samples))
        for index, (path, samples) in enumerate(entry.samples.items()):
            if (entry.monitor, path) not in self.table.monitor_rows:
                self.table.create(StreamName("", entry.monitor, path), None)
                monitors.start(self.table, len(self.table) - 1, self.monitors[entry.monitor])
            row = self.table.monitor_rows[entry.monitor, path]
            if not self._is_due(row):
                continue
            verdict = verdicts[path] = monitors.step(self.table, row, samples, entry.speed)
            triggers = monitors.record(self.table, row, verdict, (self.seq, entry.time), odds)
            if not triggers:
                continue
            freezer = self._freezer(entry.time, "")
            score = verdict.score or 0.0
            outcome.cases.append(freezer.case(row, index, triggers, score))
            subject = subjects[row] = outcome.cases[-1].subject
            if triggers & Trigger.ALARM:
                alarm = subject.alarm = freezer.alarm(row, subject, score, entry.id, "")
                alarm.probability, alarm.details = verdict.probability, verdict.details
                outcome.alarms = [*outcome.alarms, alarm]
        monitors.explain(self.table, entry.monitor, subjects, verdicts if is_watched else None)
        outcome.verdicts = verdicts

    def _change_settings(self, settings: Settings, outcome: Outcome) -> None:
        muted = [
            row
            for row, name in enumerate(self.table.names)
            if settings.policy(name.test).muted and not self.settings.policy(name.test).muted
        ]
        changed = {
            row: policy
            for row, name in enumerate(self.table.names)
            if row not in self.table.monitors
            and (policy := settings.policy(name.test)) != self.settings.policy(name.test)
            and self._is_due(row)
        }
        if changed:
            self.table.retune(changed)
        for row in changed.keys() & muted:
            news.untell(self.table.arrays.watches[row : row + 1])
        if self.settings.general.change_risk and not settings.general.change_risk:
            self._end_changes(list(changed), outcome)
            self._end_wholes(self.wholes, WHOLE_TESTS.values(), outcome)
        if settings.general.part_risk != self.settings.general.part_risk:
            self.judge.change_risk(settings.general.part_risk, self.seq)
        self.settings = settings
        self._excuse(muted, outcome)

    def _define_monitor(self, entry: NewMonitor) -> None:
        if self.monitors.get(entry.name) == entry.parameters:
            return
        self.monitors[entry.name] = entry.parameters
        for (name, _), row in self.table.monitor_rows.items():
            if name == entry.name and self._is_due(row):
                monitors.redefine(self.table, row, entry.parameters)

    def _recalibrate(self, entry: Recalibration, outcome: Outcome) -> None:
        rows = list(filter(self._is_due, select(self.table, entry.filter).tolist()))
        if not entry.filter.keys() - {"product", "position"}:
            products = [one for one in self.wholes if entry.filter.get("product", one) == one]
            self._end_wholes(products, WHOLE_TESTS.values(), outcome)
        for row in rows:
            if row in self.table.monitors:
                monitors.start(self.table, row, self.table.monitors[row][0])
            else:
                block = self.table.block(row, row + 1)
                start_over(block.heads[0], block.cells, block.tracks[0])
        self._end_changes([row for row in rows if row not in self.table.monitors], outcome)

    def _end_changes(self, rows: list[int], outcome: Outcome) -> None:
        """Their watchers start over, and the faults of their changes close."""
        heads, tracks, *_, watches = self.table.arrays
        freezer = self._freezer(float(tracks["time"].max(initial=0.0)), "")
        troubled = [row for row in rows if watches["open"][row] or tracks["told_at"][row]]
        news.start_over(watches, rows, heads["count"][rows])
        tracks["ended"][rows], tracks["return_part"][rows] = 0, tracks["newest_part"][rows] + 1
        outcome.cases += (freezer.case(row, 0, Trigger.RETURN, 0.0) for row in troubled)

    def _accept(self, entry: Acceptance, outcome: Outcome) -> None:
        """A monitor has no level apart from its baseline, so it learns a new one."""
        table, tests = self.table, set(entry.tests)
        if entry.is_monitor:
            rows = [row for (name, _), row in table.monitor_rows.items() if name in tests]
        else:
            rows = self._rows_of(entry.product, entry.tests)
        for row in filter(self._is_due, rows):
            if entry.is_monitor:
                monitors.start(table, row, table.monitors[row][0])
            else:
                block = table.block(row, row + 1)
                accept(block.heads[0], block.cells, block.tracks[0])
                news.answer(block.watches[0], int(block.tracks["event"][0]), True)
        self._excuse(rows, outcome)
        self._end_wholes({entry.product} & self.wholes.keys(), tests, outcome, is_accepted=True)

    def _end_wholes(
        self,
        products: Iterable[str],
        tests: Container[str],
        outcome: Outcome,
        is_accepted: bool = False,
    ) -> None:
        """These products' parts, or their yield, are normal as they are now."""
        time = float(self.table.arrays.tracks["time"].max(initial=0.0))
        last, stamp = self.parts.first + len(self.parts) - 1, (self.seq, 0, time, "")
        for product in products:
            whole = self.wholes[product]
            whole.version = self.seq
            for kind, test in WHOLE_TESTS.items():
                if test in tests and whole.end(kind == "joint", is_accepted):
                    subject = subject_of(WholeChange(kind), product, Trigger.EXCUSED, last, stamp)
                    outcome.cases.append(Case(subject, {}))

    def _attend(self, entry: Attention) -> None:
        _, tracks, *_, watches = self.table.arrays
        for row in filter(self._is_due, self._rows_of(entry.product, entry.tests)):
            news.answer(watches[row], int(tracks["event"][row]), False)
        if WHOLE_TESTS["joint"] in entry.tests and entry.product in self.wholes:
            self.wholes[entry.product].attend(self.seq)

    def _rows_of(self, product: str, tests: list[str]) -> list[int]:
        return [row for test in tests for row in self.table.positions.get((product, test), [])]

    def _delete(self, entry: Deletion, outcome: Outcome) -> None:
        """Rows move, so no snapshot may be under way across this, and every page is new."""
        if entry.monitor is None:
            rows = select(self.table, entry.filter).tolist()
        else:
            self.monitors.pop(entry.monitor, None)
            rows = [row for (of, _), row in self.table.monitor_rows.items() if of == entry.monitor]
        if rows:
            self._excuse(rows, outcome)
            products = sorted({self.table.names[row].product for row in rows} & self.wholes.keys())
            self._end_wholes(products, WHOLE_TESTS.values(), outcome)
            self.wholes = {one: whole for one, whole in self.wholes.items() if one not in products}
            self._use(self.table.without(rows))
            self.table.arrays.tracks["seq"] = self.seq

    def _excuse(self, rows: list[int], outcome: Outcome) -> None:
        """Their faults close, those of cases that still await stage two included."""
        tracks = self.table.arrays.tracks
        freezer = self._freezer(float(tracks["time"].max(initial=0.0)), "")
        troubled = (tracks["told_at"] | tracks["standing"] | tracks["is_monitor"]) != 0
        cases = (freezer.case(row, 0, Trigger.EXCUSED, 0.0) for row in rows if troubled[row])
        outcome.cases += cases

    def _freezer(self, time: float, lot: str) -> Freezer:
        return Freezer(self.name, self.table, self.parts, self.settings, self.seq, time, lot)

    def _is_due(self, row: int) -> bool:
        """Whether the stream is yet to have the current entry. From now on it has had it."""
        seqs = self.table.arrays.tracks["seq"]
        due = bool(seqs[row] < self.seq)
        seqs[row] = max(seqs[row], self.seq)
        self.totals.forget(chunks_of(np.array([row])))
        return due


def _results(tries: Tries, results: list[int] | list[int | None]) -> list[PartResult]:
    listed = zip(tries.serials, tries.positions, results, strict=True)
    return [
        PartResult(serial, position, RESULTS[result])
        for serial, position, result in listed
        if result is not None and (serial or result or len(results) <= _LARGEST_PANEL)
    ]
