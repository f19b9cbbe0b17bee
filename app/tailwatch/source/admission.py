"""The checks an entry passes before it enters the log. What is in the log must never fail."""

from dataclasses import dataclass

from tailwatch.formats.json_body import BodyError, shown
from tailwatch.signals.monitor import CaptureError
from tailwatch.source import monitors
from tailwatch.source.entries import (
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
from tailwatch.source.layouts import Plan
from tailwatch.source.settings import Settings, SourceSettings
from tailwatch.source.state import SourceState
from tailwatch.streams.table import StreamName, stream_nbytes

MAX_MONITORS = 1000
MAX_PATHS = 5000


class QuotaError(BodyError):
    """There is no room for more sources, streams or monitors."""


class NotFoundError(LookupError):
    def __init__(self, kind: str, name: str) -> None:
        super().__init__(f"there is no {kind} {shown(name)}")
        self.kind = kind


@dataclass(frozen=True)
class Quota:
    max_streams: int = 200_000
    max_bytes: int = 4 * 2**30

    def check(self, field: str, streams: int, nbytes: int) -> None:
        if streams > self.max_streams:
            raise QuotaError(
                field,
                f"expected at most {self.max_streams:,} streams in a source, got {streams:,};"
                " is a serial or a time part of the test names?",
            )
        if nbytes > self.max_bytes:
            raise QuotaError(
                field,
                f"expected a source's streams to fit in {self.max_bytes // 2**20:,} MiB, and they"
                f" would take {nbytes // 2**20:,}; lower max_peaks or calibration_size",
            )


Submission = Entry | SourceSettings


def entry_for(state: SourceState, submission: Submission) -> Entry:
    """A change of some settings is logged as the whole document that it leads to."""
    if isinstance(submission, SourceSettings):
        return NewSettings(state.settings.changed(submission).document)
    return submission


def admit(state: SourceState, entry: Entry, quota: Quota) -> int:
    """Raise if the entry is not acceptable. Returns the bytes of streams that it will make."""
    match entry:
        case Measurements():
            return admit_measurements(state, [entry], quota)
        case Captures():
            _admit_captures(state, entry, quota)
        case NewSettings():
            settings = Settings(entry.document)
            nbytes = sum(stream_nbytes(settings.policy(name.test)) for name in state.table.names)
            quota.check("settings", 0, nbytes)
            # The streams are laid out anew, beside the old ones.
            old, tests = state.settings, {name.test for name in state.table.names}
            return nbytes * any(settings.policy(test) != old.policy(test) for test in tests)
        case Recalibration() | Acceptance() | Attention() | Deletion() if not state.seq:
            raise NotFoundError("source", state.name)
        case Deletion(monitor=str(name)) if name not in state.monitors:
            raise NotFoundError("monitor", name)
        case NewMonitor():
            if len(state.monitors.keys() | {entry.name}) > MAX_MONITORS:
                raise QuotaError("name", f"expected at most {MAX_MONITORS:,} monitors in a source")
    return 0


def admit_measurements(state: SourceState, entries: list[Measurements], quota: Quota) -> int:
    new: set[StreamName] = set()
    for entry in entries:
        plan = state.layouts.resolve(entry)
        if not isinstance(plan, Plan):
            new.update(plan)
    if not new:
        return 0
    quota.check("measurements", len(state.table) + len(new), 0)
    nbytes = sum(stream_nbytes(state.settings.policy(name.test)) for name in new)
    quota.check("measurements", 0, state.table.nbytes + nbytes)
    return nbytes


def _admit_captures(state: SourceState, entry: Captures, quota: Quota) -> None:
    if entry.monitor not in state.monitors:
        raise NotFoundError("monitor", entry.monitor)
    table, blank = state.table, monitors.build(state.monitors[entry.monitor])
    rows = {path: table.monitor_rows.get((entry.monitor, path)) for path in entry.samples}
    if new := list(rows.values()).count(None):
        quota.check("path", len(table) + new, 0)
        if len(table.monitor_rows) + new > MAX_PATHS:
            raise QuotaError("path", f"expected at most {MAX_PATHS:,} monitor paths in a source")
    for path, row in rows.items():
        try:
            monitor = blank if row is None else table.monitors[row][1]
            monitors.check(monitor, entry.samples[path], entry.speed, len(rows) > 1)
        except CaptureError as error:
            raise BodyError.of(error, suffix=f" (path {shown(path)})" if path else "") from None
