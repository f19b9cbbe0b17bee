"""What a source's log holds. Applying the entries in order gives the source's state."""

import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any, NamedTuple, cast

import msgspec
import numpy as np

from tailwatch.arrays import Floats, Records
from tailwatch.formats.body import one_or_all
from tailwatch.formats.identity import DERIVED
from tailwatch.formats.memo import Memo
from tailwatch.formats.origins import Origin, own_and_origin
from tailwatch.formats.report import PartVerdict, Report
from tailwatch.packing import pack, unpack

# The first format whose entries were shown to the change watcher.
FIRST_WATCHED = 3

_LAYOUTS = Memo[bytes](entries=32, largest=10_000)
_NO_ORIGIN = Origin()


@dataclass(frozen=True, eq=False)
class _Logged:
    """`format` is that of the release which wrote an entry. Formats 1 and 2 both read as 2."""

    format: int = field(default=FIRST_WATCHED, kw_only=True)


class Sent(NamedTuple):
    id: str | None
    time: float
    received: float | None


@dataclass(frozen=True, eq=False)
class Measurements(_Logged):
    """A report. Panel after panel has the same `layout`, which is therefore parsed only once.

    A value of NaN is one that was left out. Format 1 did not store when a report was `received`.
    Only a replay makes one entry of several reports, which are then listed in `joined`. Where the
    values have `times` of their own, `time` is the first of them. The `origin` is not logged.
    """

    id: str | None
    time: float
    product: str
    lot: str
    layout: bytes  # JSON: [tests, positions, units]; one text stands for a whole column
    serials: bytes  # JSON, likewise
    values: Floats
    lowers: Floats
    uppers: Floats
    parts: bytes = b'""'  # JSON, likewise
    results: list[PartVerdict] = field(default_factory=list)
    received: float | None = None
    joined: Sequence[Sent] = ()
    times: Floats | None = None
    origin: Origin = _NO_ORIGIN

    @property
    def reports(self) -> Sequence[Sent]:
        return self.joined or [Sent(self.id, self.time, self.received)]

    @property
    def value_times(self) -> Floats:
        if self.joined:
            times = [one.time for one in self.joined]
            return np.repeat(np.array(times, np.float64), len(self.values) // len(times))
        return (
            np.full(len(self.values), self.time, np.float64) if self.times is None else self.times
        )

    @cached_property
    def serial_column(self) -> str | list[str]:
        return cast(str | list[str], msgspec.json.decode(self.serials))

    @cached_property
    def count(self) -> int:
        return int(np.count_nonzero(self.values == self.values))

    @property
    def nbytes(self) -> int:
        arrays = 3 if self.times is None else 4
        return arrays * self.values.nbytes + len(self.layout) + len(self.serials)

    @classmethod
    def of(cls, report: Report, received: float, joined: Sequence[Sent] = ()) -> "Measurements":
        serials = one_or_all(report.serials)
        first = report.times[0] if report.times else report.time
        own, origin = own_and_origin(report.id) if report.id else (report.id, _NO_ORIGIN)
        entry = cls(
            own,
            first.timestamp() if first else received,
            report.product,
            report.lot,
            _layout((report.tests, report.positions, report.units)),
            msgspec.json.encode(serials),
            np.ascontiguousarray(report.values, np.float64),
            np.ascontiguousarray(report.lowers, np.float64),
            np.ascontiguousarray(report.uppers, np.float64),
            msgspec.json.encode(one_or_all(report.parts) or ""),
            report.results,
            received,
            joined,
            _seconds(report.times) if report.times else None,
            origin,
        )
        vars(entry)["serial_column"] = serials  # which saves parsing it again
        return entry


def _seconds(times: list[datetime]) -> Floats:
    """The values of a row share one object, which is converted once."""
    found, last, seconds = [], None, 0.0
    for time in times:
        if time is not last:
            last, seconds = time, time.timestamp()
        found.append(seconds)
    return np.array(found)


def _layout(columns: tuple[list[str], ...]) -> bytes:
    def encoded() -> bytes:
        return msgspec.json.encode(list(map(one_or_all, columns)))

    return _LAYOUTS.get((len(columns[0]), *columns[0][-1:]), columns, len(columns[0]), encoded)


@dataclass(frozen=True, eq=False)
class Captures(_Logged):
    """One capture for each path of a monitor."""

    id: str | None
    time: float
    monitor: str
    samples: dict[str, Floats]
    speed: float | None = None


@dataclass(frozen=True)
class NewSettings(_Logged):
    document: dict[str, Any]


@dataclass(frozen=True)
class NewMonitor(_Logged):
    name: str
    parameters: dict[str, Any]


@dataclass(frozen=True)
class Recalibration(_Logged):
    filter: dict[str, str]


@dataclass(frozen=True)
class Acceptance(_Logged):
    """The present level of these tests is their normal one."""

    product: str
    tests: list[str]
    is_monitor: bool


@dataclass(frozen=True)
class Attention(_Logged):
    """A person has seen to these tests' latest changes, which must therefore not become habits."""

    product: str
    tests: list[str]


@dataclass(frozen=True)
class Deletion(_Logged):
    """Of a monitor with all its paths, or else of the streams that fit the filter."""

    filter: dict[str, str]
    monitor: str | None = None


Command = NewSettings | NewMonitor | Recalibration | Acceptance | Attention | Deletion
Entry = Measurements | Captures | Command

_COMMANDS: dict[str, type[Entry]] = {
    "settings": NewSettings,
    "monitor": NewMonitor,
    "recalibration": Recalibration,
    "acceptance": Acceptance,
    "attention": Attention,
    "deletion": Deletion,
}


class Identity(NamedTuple):
    """A report's id, how many values or captures it brings, and a checksum of them or 0."""

    id: str | None = None
    values: int = 0
    content: int = 0
    origin: Origin = _NO_ORIGIN


def identity_of(entry: Entry) -> Identity:
    if isinstance(entry, Measurements):
        if entry.id is None:
            return Identity(None, entry.count)
        # An id that is made from a file's content also serves for a part of that content, so it has
        # no checksum. In its place is 2 if the file is marked, and else 1. Format 1 stored 0.
        is_derived = entry.id.startswith(DERIVED)
        content = 1 + bool(entry.origin.file) if is_derived else _checksum([entry.values])
        return Identity(entry.id, entry.count, content, entry.origin)
    if isinstance(entry, Captures) and entry.id is not None:
        content = _checksum(entry.samples.values())
        return Identity(f"{entry.monitor}\0{entry.id}", count_of(entry), content)
    return Identity(None, count_of(entry))


def count_of(entry: Entry) -> int:
    """Of its values, or its captures."""
    if isinstance(entry, Measurements):
        return entry.count
    return len(entry.samples) if isinstance(entry, Captures) else 0


def _checksum(arrays: Iterable[Floats]) -> int:
    """From 1 to 65,535."""
    return sum(zlib.crc32(one.tobytes()) for one in arrays) % 65_535 + 1


def pack_entry(entry: Entry) -> bytes:
    if isinstance(entry, Measurements):
        arrays: dict[str, Records] = {
            "values": entry.values,
            "serials": np.frombuffer(entry.serials, np.uint8),
            "parts": np.frombuffer(entry.parts, np.uint8),
            "columns": np.frombuffer(_columns(entry), np.uint8),
        }
        if entry.times is not None:
            arrays["times"] = entry.times
        fields = entry.id, entry.time, entry.product, entry.lot, entry.results, entry.received
        return pack(["measurements", fields, entry.format], arrays)
    if isinstance(entry, Captures):
        capture = entry.id, entry.time, entry.monitor, entry.speed
        return pack(["captures", capture, entry.format], entry.samples)
    return pack([next(kind for kind, cls in _COMMANDS.items() if type(entry) is cls), entry], {})


def unpack_entry(data: bytes) -> Entry:
    (kind, fields, *stated), views = unpack(data)
    format = stated[0] if stated else 2
    if kind in _COMMANDS:
        return _COMMANDS[kind](**{"format": format} | fields)
    # Copies are aligned and writable, which is the one array type the kernels are compiled for.
    if kind == "captures":
        report_id, time, monitor, *speed = fields
        samples = {path: view.copy() for path, view in views.items()}
        return Captures(report_id, time, monitor, samples, *speed, format=format)
    report_id, time, product, lot, *rest = fields
    verdicts, received = rest or ([], None)
    results = msgspec.convert(verdicts, list[PartVerdict])
    views |= unpack(zlib.decompress(views["columns"].data))[1]
    texts = views["layout"].tobytes(), views["serials"].tobytes()
    values, lowers, uppers = (views[name].copy() for name in ("values", "lowers", "uppers"))
    parts = views["parts"].tobytes() if "parts" in views else Measurements.parts
    times = views["times"].copy() if "times" in views else None
    columns = *texts, values, lowers, uppers, parts
    return Measurements(
        report_id, time, product, lot, *columns, results, received, times=times, format=format
    )


def _columns(entry: Measurements) -> bytes:
    """In a zlib frame, as the stored format has it. Compressing would cost more than it saves."""
    layout: Records = np.frombuffer(entry.layout, np.uint8)
    return zlib.compress(
        pack(None, {"layout": layout, "lowers": entry.lowers, "uppers": entry.uppers}), 0
    )
