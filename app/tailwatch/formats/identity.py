"""Boards to reports, each with an id that the same board gets again however it is sent.

A board that can be told from every other by its content is known by that alone, in whatever file
it turns up. Any other is known by its content and all that comes before it in the file, which
renaming, compressing and appending leave as they are.
"""

from collections import OrderedDict
from collections.abc import Iterable, Iterator
from datetime import datetime, time
from hashlib import blake2b
from typing import NamedTuple

from tailwatch.arrays import Floats
from tailwatch.formats.boards import Board, Columns
from tailwatch.formats.options import ReadOptions
from tailwatch.formats.report import MAX_FAILED_TESTS, MAX_NAME_LENGTH, PartVerdict, Report
from tailwatch.formats.summary import Summary

MAX_REPORT_VALUES = 100_000
MAX_ID_LENGTH = 128
# How an id starts when it comes from the content, and not from the sender.
DERIVED = "content:"
# Two boards do not share a serial and this many different readings by chance.
TELLING_VALUES = 16
REMEMBERED_BOARDS = 4096


class Placed(NamedTuple):
    """A report, and the first and last line or record of the file that it comes from."""

    first: int
    last: int
    report: Report


def identified(boards: Iterable[Board], options: ReadOptions, summary: Summary) -> Iterator[Placed]:
    history = b""
    twins: OrderedDict[bytes, int] = OrderedDict()
    for board in boards:
        if not (board.rows or board.blocks or board.verdicts):
            continue
        whole = board.columns()
        size = len(whole.tests)
        when = _zoned(board.time, options, summary)
        times = _times(board, when, options, summary) if board.later else []
        product, lot = board.product, board.lot
        if len(product) + len(lot) > MAX_NAME_LENGTH:
            product, lot = _names([product, lot], summary)
        for start in range(0, size or 1, MAX_REPORT_VALUES):
            stop = start + MAX_REPORT_VALUES
            columns = whole.cut(start, stop) if size > MAX_REPORT_VALUES else whole
            columns = columns if board.names_fit else _fitted_columns(columns, summary)
            names = columns.tests, columns.positions, columns.serials
            if board.is_new_batch:
                # Its many values tell it from any other, and its names are most of its bytes.
                names = names[0][:TELLING_VALUES], names[1][:1], [names[2][0], names[2][-1]]
            content = _fingerprint(when, product, lot, _joined(*names), columns.values)
            verdicts = [_verdict(board, one, summary) for one in board.verdicts if stop >= size]
            if size:
                history = _digest(history + content)
            if board.id is not None:
                name = fitted(f"{board.id}+{start}" if start else board.id, MAX_ID_LENGTH)
            elif not size:
                # It stays out of the history, so that the boards after it keep the ids they had.
                content = _digest(content + _spelled(verdicts).encode())
                is_known = when and verdicts[0].serial
                name = _twin(content if is_known else _digest(history + content), twins)
            elif _is_telling(when, columns):
                # A coarse clock and a placeholder serial can still make two boards look alike.
                name = _twin(content, twins)
            else:
                name = DERIVED + history.hex()
            summary.taken += len(columns.tests)
            summary.reports += bool(size)
            parts = _parts(board, columns, summary) if board.parts else []
            report = Report(*columns, name, when, product, lot, parts, verdicts, times[start:stop])
            yield Placed(board.first, board.last, report)


def stands_alone(report_id: str) -> bool:
    """Whether the id is of a board that is known by its own content, in whatever file."""
    return "-" in report_id


def tells_time(when: datetime | None) -> bool:
    """Whether there is a time of day, and not just a date."""
    return when is not None and when.time() != time.min


def _twin(content: bytes, twins: OrderedDict[bytes, int]) -> str:
    twins[content] = count = twins.pop(content, 0) + 1
    if len(twins) > REMEMBERED_BOARDS:
        twins.popitem(last=False)
    return f"{DERIVED}{content.hex()}-{count}"


def _fitted_columns(columns: Columns, summary: Summary) -> Columns:
    tests, positions, values, lowers, uppers, units, serials = columns
    return Columns(
        _names(tests, summary),
        _names(positions, summary),
        values,
        lowers,
        uppers,
        _names(units, summary),
        _names(serials, summary),
    )


def _parts(board: Board, columns: Columns, summary: Summary) -> list[str]:
    places = zip(columns.positions, columns.serials, strict=True)
    return _names([board.parts.get(place, "") for place in places], summary)


def _verdict(board: Board, verdict: PartVerdict, summary: Summary) -> PartVerdict:
    size = len(verdict.position) + len(verdict.serial)
    if not (board.parts or verdict.tests) and size <= MAX_NAME_LENGTH:
        return verdict
    tests = tuple(_names(list(verdict.tests[:MAX_FAILED_TESTS]), summary))
    names = [verdict.position, verdict.serial, board.parts.get(verdict[:2], "")]
    position, serial, part = _names(names, summary)
    return PartVerdict(position, serial, verdict.passed, part, tests)


def _spelled(verdicts: list[PartVerdict]) -> str:
    """Stored ids are made from this very text."""
    spelling = "PartVerdict(position={!r}, serial={!r}, passed={!r}, part={!r})"
    return f"[{', '.join(spelling.format(*one[:4]) for one in verdicts)}]"


def _zoned(when: datetime | None, options: ReadOptions, summary: Summary) -> datetime | None:
    if when is None:
        return None
    try:
        if 1900 <= when.year < 9999:
            return options.zoned(when)
    except (OSError, OverflowError):  # Windows knows no local time before 1970.
        pass
    summary.warn("a time is out of range and is not used", example=when.isoformat())
    return None


def _times(
    board: Board, first: datetime | None, options: ReadOptions, summary: Summary
) -> list[datetime]:
    """Of each value. One that has none takes the time before it, or else the next."""
    times, last = list[datetime](), first
    for start, stated in board.later:
        if when := _zoned(stated, options, summary):
            times += [last or when] * (start - len(times))
            last = when
    return times + [last] * (board.size - len(times)) if last else []


def _names(names: list[str], summary: Summary) -> list[str]:
    if len("".join(names)) <= MAX_NAME_LENGTH or max(map(len, names)) <= MAX_NAME_LENGTH:
        return names
    summary.warn(f"names longer than {MAX_NAME_LENGTH} characters are shortened")
    return [fitted(name) for name in names]


def fitted(name: str, length: int = MAX_NAME_LENGTH) -> str:
    if len(name) <= length:
        return name
    return f"{name[: length - 33]}~{_digest(name.encode()).hex()}"


def fingerprint(report: Report) -> bytes:
    """A digest of what was measured.

    The time is as the tester's clock showed it, and limits and units are left aside, so that
    correcting a zone or a column mapping does not make a board new.
    """
    names = _joined(report.tests, report.positions, report.serials)
    return _fingerprint(report.time, report.product, report.lot, names, report.values)


def _joined(tests: list[str], positions: list[str], serials: list[str]) -> str:
    join = "\0".join
    return join(("", join(tests), join(positions), join(serials))) if tests else ""


def _fingerprint(
    when: datetime | None, product: str, lot: str, names: str, values: Floats
) -> bytes:
    clock = when.replace(tzinfo=None).isoformat() if when else ""
    text = f"{clock}\0{product}\0{lot}{names}"
    return _digest(text.encode() + values.astype("<f8", copy=False).tobytes())


def _is_telling(when: datetime | None, columns: Columns) -> bool:
    if tells_time(when):
        return True
    if not columns.serials[0] or len(columns.values) < TELLING_VALUES:
        return False
    # Nearly always, the first few values settle it.
    some = columns.values[: 4 * TELLING_VALUES], columns.values
    return any(len(set(values.tolist())) >= TELLING_VALUES for values in some)


def _digest(data: bytes) -> bytes:
    return blake2b(data, digest_size=16).digest()
