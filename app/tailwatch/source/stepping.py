"""A report's values through the compiled loop, and what that makes of them: cases and alarms."""

from typing import NamedTuple

import numpy as np

from tailwatch.arrays import Floats, Ints, Records
from tailwatch.faults.alarm_list import AlarmList, Heading, Traced
from tailwatch.faults.cases import Case
from tailwatch.source.entries import FIRST_WATCHED, Measurements
from tailwatch.source.freezing import Freezer
from tailwatch.source.tries import Tries
from tailwatch.streams.loop import advance
from tailwatch.streams.notes import IN_CASE, NEEDS_ROOM, NOTES, Notes
from tailwatch.streams.policy import MAX_WINDOW_SIZE
from tailwatch.streams.table import StreamTable

_SETTINGS = ("id", "window_size", "cpk_target", "min_cluster_size")


class Batch(NamedTuple):
    entry: Measurements
    rows: Ints  # of each value
    order: Ints  # the values to step
    tries: Tries
    parts: Ints  # of each try
    failed: Ints  # the values that are outside their limits
    odds: float  # what a change must beat


class Stepped(NamedTuple):
    surprises: Floats
    troubles: Records
    cases: list[Case]
    alarms: AlarmList | None


def step_through(
    table: StreamTable, batch: Batch, lot: int, is_late: bool, freezer: Freezer | None
) -> Stepped:
    """With no freezer there are no cases or alarms, as for an entry that is published already."""
    entry, rows, order, tries, parts, failed, odds = batch
    reports, arrays = entry.reports, table.arrays
    tests_failed = np.bincount(tries.of_value[failed], minlength=len(tries.keys))[tries.of_value]
    parts, surprises = parts[tries.of_value], np.full(len(rows), -1.0)
    troubles = np.zeros(len(rows), np.int8)
    is_past = entry.format < FIRST_WATCHED and freezer is None
    times, size = entry.value_times, len(rows) // len(reports)
    arguments = (
        (*arrays, table.links, np.empty(MAX_WINDOW_SIZE)),
        (
            order,
            rows,
            parts,
            tests_failed,
            entry.values,
            entry.lowers,
            entry.uppers,
            surprises,
            times,
            _lone(tries, failed),
            troubles,
        ),
        (tries.seq, size, lot, is_late, freezer is not None, odds, is_past),
    )
    room, cases = Notes.empty(), list[Case]()
    at, triggers = advance(*arguments, room, 0, 0)
    while triggers and freezer:
        index = int(order[at])
        row, (report, place) = int(rows[index]), divmod(index, size)
        if triggers & NEEDS_ROOM:
            room = room.grown(int(arrays.tracks["window_size"][row]))
            at, triggers = advance(*arguments, room, at, triggers)
            continue
        freezer.turn_to(tries.seq + report, float(times[index]))
        cases.append(
            freezer.case(row, place, triggers, float(entry.values[index]), int(parts[index]))
        )
        at, triggers = advance(*arguments, room, at + 1, 0)
    if not (freezer and room.used[NOTES]):
        return Stepped(surprises, troubles, cases, None)
    alarms = _listed(freezer.source, table, entry, tries, room, cases)
    return Stepped(surprises, troubles, cases, alarms)


def _lone(tries: Tries, failed: Ints) -> Records:
    """Which values are of no part. One that fails at a position is a reject, serial or not."""
    lone: Records = (tries.keys == 0)[tries.of_value]
    failed = failed[lone[failed]]
    lone[failed] = [not tries.positions[number] for number in tries.of_value[failed].tolist()]
    return lone


def _listed(
    source: str,
    table: StreamTable,
    entry: Measurements,
    tries: Tries,
    room: Notes,
    cases: list[Case],
) -> AlarmList:
    """The cases that an alarm has opened are given that alarm."""
    notes, spans, traced, rows = (
        array[:used] for array, used in zip(room[:-1], room.used.tolist(), strict=False)
    )
    tracks, streams = table.arrays.tracks, []
    settings = (tracks[field][rows].tolist() for field in _SETTINGS)
    for row, stream_id, *rest in zip(rows.tolist(), *settings, strict=True):
        _, test, position = table.names[row]
        streams.append(Traced(f"{stream_id:016x}", test, position, table.units[row], *rest))
    own_tries = tries.of_value[notes["index"]].tolist()
    codes = {number: code for code, number in enumerate(dict.fromkeys(own_tries))}
    notes["serial"] = list(map(codes.__getitem__, own_tries))
    reports = entry.reports
    heading = Heading(
        *(source, tries.seq, len(entry.values) // len(reports), entry.product, entry.lot),
        *([one.time for one in reports], [one.id for one in reports]),
        *(streams, [tries.serials[number] for number in codes]),
    )
    times = None if entry.times is None else entry.times[notes["index"]]
    alarms = AlarmList(heading, notes, spans, traced, times)
    if cases:
        places = np.flatnonzero(notes["route"] == IN_CASE)
        for count, alarm in zip(notes["cases"][places].tolist(), alarms.at(places), strict=True):
            cases[count - 1].subject.alarm = alarm
    return alarms
