"""Boards to reports, each with an id that the same board gets again however it is sent.

A board that can be told from every other by its content is known by that alone, in whatever file
it turns up. Any other is known by its content and all that comes before it in the file, which
renaming, compressing and appending leave as they are.
"""

from collections import OrderedDict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import datetime, time
from hashlib import blake2b

import numpy as np

from tailwatch.formats.boards import Board
from tailwatch.formats.options import ReadOptions
from tailwatch.formats.report import MAX_NAME_LENGTH, PartVerdict, Report
from tailwatch.formats.summary import Summary

MAX_REPORT_VALUES = 100_000
MAX_ID_LENGTH = 128
# How an id starts when it comes from the content, and not from the sender.
DERIVED = "content:"
# Two boards do not share a serial and this many different readings by chance.
TELLING_VALUES = 16
REMEMBERED_BOARDS = 4096


def identified(boards: Iterable[Board], options: ReadOptions, summary: Summary) -> Iterator[Report]:
    history = b""
    twins: OrderedDict[bytes, int] = OrderedDict()
    for board in boards:
        if board.verdicts and not board.rows:
            report = _report(board, 0, options, summary)
            content = _digest(fingerprint(report) + repr(report.results).encode())
            # It stays out of the history, so that the boards after it keep the ids they had.
            content = (
                content if report.time and report.results[0].serial else _digest(history + content)
            )
            yield replace(report, id=board.id or _twin(content, twins))
        for start in range(0, len(board.rows), MAX_REPORT_VALUES):
            report = _report(board, start, options, summary)
            content = fingerprint(report)
            history = _digest(history + content)
            if board.id is not None:
                name = _fitted(f"{board.id}+{start}" if start else board.id, MAX_ID_LENGTH)
            elif _is_telling(report):
                # A coarse clock and a placeholder serial can still make two boards look alike.
                name = _twin(content, twins)
            else:
                name = DERIVED + history.hex()
            summary.taken += len(report)
            summary.reports += 1
            yield replace(report, id=name)


def _twin(content: bytes, twins: OrderedDict[bytes, int]) -> str:
    twins[content] = count = twins.pop(content, 0) + 1
    if len(twins) > REMEMBERED_BOARDS:
        twins.popitem(last=False)
    return f"{DERIVED}{content.hex()}-{count}"


def _report(board: Board, start: int, options: ReadOptions, summary: Summary) -> Report:
    rows = board.rows[start : start + MAX_REPORT_VALUES]
    tests, positions, values, lowers, uppers, units, serials = (
        zip(*rows, strict=True) if rows else [()] * 7
    )
    product, lot = _names((board.product, board.lot), summary)
    places = zip(positions, serials, strict=True) if board.parts else ()
    parts = tuple(board.parts.get(place, "") for place in places)
    is_last = start + MAX_REPORT_VALUES >= len(board.rows)
    return Report(
        tests=_names(tests, summary),
        positions=_names(positions, summary),
        values=np.array(values, np.float64),
        lowers=np.array(lowers, np.float64),
        uppers=np.array(uppers, np.float64),
        units=_names(units, summary),
        serials=_names(serials, summary),
        time=_zoned(board.time, options, summary),
        product=product,
        lot=lot,
        parts=_names(parts, summary),
        results=[_verdict(board, one, summary) for one in board.verdicts if is_last],
    )


def _verdict(board: Board, verdict: PartVerdict, summary: Summary) -> PartVerdict:
    names = verdict.position, verdict.serial, board.parts.get(verdict[:2], "")
    position, serial, part = _names(names, summary)
    return PartVerdict(position, serial, verdict.passed, part)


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


def _names(names: tuple[str, ...], summary: Summary) -> list[str]:
    if len("".join(names)) <= MAX_NAME_LENGTH or max(map(len, names)) <= MAX_NAME_LENGTH:
        return list(names)
    summary.warn(f"names longer than {MAX_NAME_LENGTH} characters are shortened")
    return [_fitted(name, MAX_NAME_LENGTH) for name in names]


def _fitted(name: str, length: int) -> str:
    if len(name) <= length:
        return name
    return f"{name[: length - 33]}~{_digest(name.encode()).hex()}"


def fingerprint(report: Report) -> bytes:
    """A digest of what was measured.

    The time is as the tester's clock showed it, and limits and units are left aside, so that
    correcting a zone or a column mapping does not make a board new.
    """
    clock = report.time.replace(tzinfo=None).isoformat() if report.time else ""
    names = (clock, report.product, report.lot, *report.tests, *report.positions, *report.serials)
    return _digest("\0".join(names).encode() + report.values.astype("<f8").tobytes())


def _is_telling(report: Report) -> bool:
    if report.time and report.time.time() != time.min:
        return True
    return bool(report.serials[0]) and len(set(report.values.tolist())) >= TELLING_VALUES


def _digest(data: bytes) -> bytes:
    return blake2b(data, digest_size=16).digest()
