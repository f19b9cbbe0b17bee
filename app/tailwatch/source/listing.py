"""From the loop's notes of a report's alarms to the list that is answered and stored."""

import numpy as np

from tailwatch.faults.alarm_list import AlarmList, Heading, Traced
from tailwatch.faults.cases import Case
from tailwatch.source.entries import Measurements
from tailwatch.source.tries import Tries
from tailwatch.streams.notes import IN_CASE, Notes
from tailwatch.streams.table import StreamTable

_SETTINGS = ("id", "window_size", "cpk_target", "min_cluster_size")


def list_alarms(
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
    alarms = AlarmList(heading, notes, spans, traced)
    if cases:
        places = np.flatnonzero(notes["route"] == IN_CASE)
        for count, alarm in zip(notes["cases"][places].tolist(), alarms.at(places), strict=True):
            cases[count - 1].subject.alarm = alarm
    return alarms
