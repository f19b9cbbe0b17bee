"""What a reader sees of the lives of a monitor's paths."""

from typing import Literal

from msgspec import Struct

from tailwatch.signals.trend import severity_of
from tailwatch.source.monitors import latest_counts, rows_of
from tailwatch.streams.table import StreamTable

_MOST_PATHS = 12
Told = Literal["warning", "critical"] | None


class PathLife(Struct):
    """`told` is what a person was last told of the change that goes on, if one does.

    From `first` on, each list has a place for each span of captures. `first` and `time` are those
    of its first capture, and `severity` the worst that was told during it. `ratio` is the mean
    score over the threshold, and `highest` the highest. A mask also has `rms_ratio`, and in `bands`
    a list for each band between two `band_edges` (Hz), in dB. Both are against the baseline.
    """

    path: str
    latest_alarms: int
    told: Told
    band_edges: list[float]
    first: list[int]
    time: list[str]
    captures: list[int]
    judged: list[int]
    alarms: list[int]
    severity: list[Told]
    ratio: list[float | None]
    highest: list[float | None]
    rms_ratio: list[float | None]
    bands: list[list[float | None]]


def lives(table: StreamTable, name: str, first: str | None) -> list[PathLife]:
    """Of the `first` path, and then of those that are worst of late. One with no score has none."""
    found = {row: life for row in rows_of(table, name) if (life := table.monitors[row][1]._life)}
    rows = sorted(found, key=lambda row: (table.names[row].position != first, -found[row].lately))
    return [
        PathLife(
            table.names[row].position,
            latest_counts(table, row)[0],
            severity_of(found[row].course["stage"][0]),
            table.monitors[row][1]._band_edges,
            **found[row].describe(),
        )
        for row in rows[:_MOST_PATHS]
    ]
