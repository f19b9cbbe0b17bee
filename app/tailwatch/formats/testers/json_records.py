"""Files of JSON documents, a line each or laid out: testers' records, or our own reports."""

import json
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from tailwatch.formats import registry
from tailwatch.formats.boards import Board, clean_name
from tailwatch.formats.body import BadValueError, parse_report
from tailwatch.formats.errors import ForeignError, FormatError, TooLargeError
from tailwatch.formats.json_body import BodyError
from tailwatch.formats.report import PartVerdict
from tailwatch.formats.summary import Summary
from tailwatch.formats.text.lines import MAX_LINE_LENGTH, Text

SIGNATURE = re.compile(r'\s*(?:\[\s*)?\{\s*"')

_BETWEEN = re.compile(r"[\s,\[\]\x1e]*")
_OUR_KEYS = ("measurements", "columns", "results")
_DECODER = json.JSONDecoder()


def read_json(text: Text, summary: Summary) -> Iterator[Board]:
    formats = [(one.reader, one) for one in registry.of_kind("json")]
    first_problem, is_ours = None, False
    for count, (line, document) in enumerate(_documents(text, summary)):
        for reader, format in formats if isinstance(document, dict) else ():
            if reader.recognises(document) and format.is_read(summary):
                board = reader.read(document, line, summary)
                break
        else:
            try:
                board = _read_report(document, line, summary)
            except BodyError as error:
                example = clean_name(str(error))
                first_problem = first_problem or f"line {line}: {example}"
                is_ours |= isinstance(document, dict) and bool({*document} & {*_OUR_KEYS})
                summary.leave_out("in a report that is not valid", line, _size(document), example)
                continue
            summary.format = summary.format or "JSON Lines"
        # A line may hold many documents.
        board.first = board.last = count
        yield board
    if first_problem and not summary.format:
        raise (FormatError if is_ours else ForeignError)(
            f"JSON, but neither {registry.names('json')} nor reports: {first_problem}"
        )
    summary.format = summary.format or "JSON"


def _documents(text: Text, summary: Summary) -> Iterator[tuple[int, Any]]:
    starts = [line[:1] for line in islice(filter(str.strip, map(str.lstrip, text)), 2)]
    if starts != ["{", "{"]:
        yield from _laid_out(text, summary)
        return
    # A line each, so a damaged line need not cost the others.
    for number, line in enumerate(text, 1):
        at = 0
        while (at := _skip(line, at)) < len(line):
            try:
                document, at = _DECODER.raw_decode(line, at)
            except (ValueError, RecursionError) as error:
                if line.endswith("\n"):
                    summary.leave_out("a line that is not JSON", number, example=_cause(error))
                else:
                    summary.cut_off()
                break
            yield number, document


def _laid_out(text: Text, summary: Summary) -> Iterator[tuple[int, Any]]:
    """Documents of any number of lines, one after another or in a list."""
    lines, pending, line, wanted, more = iter(text), "", 1, 1 << 16, True
    while more:
        pieces, size = [pending], len(pending)
        while size < wanted and (more := bool(piece := next(lines, ""))):
            pieces.append(piece)
            size += len(piece)
        pending, at = "".join(pieces), 0
        while (start := _skip(pending, at)) < len(pending):
            line, at = line + pending.count("\n", at, start), start
            try:
                document, end = _DECODER.raw_decode(pending, at)
            except (ValueError, RecursionError) as error:
                if not _ran_out(error, pending):
                    line += pending.count("\n", at, getattr(error, "pos", at))
                    raise FormatError(f"line {line}: not JSON: {_cause(error)}") from None
                if not more:
                    summary.cut_off()
                break
            yield line, document
            line, at = line + pending.count("\n", at, end), end
        pending = pending[at:]
        if len(pending) > MAX_LINE_LENGTH:
            raise TooLargeError(f"line {line}: a record of over {MAX_LINE_LENGTH:,} characters")
        # Doubling keeps the time linear however long a document turns out to be.
        wanted = max(1 << 16, 2 * len(pending))


def _ran_out(error: Exception, text: str) -> bool:
    if not isinstance(error, json.JSONDecodeError):
        return False
    rest = text[error.pos :]
    if error.msg.startswith("Unterminated string"):
        return True
    return bool(re.fullmatch(r"[\w.+\\-]{0,12}", rest))


def _read_report(document: Any, line: int, summary: Summary) -> Board:
    """An over-range marker costs one value here, where in a POST it costs the report."""
    try:
        report = parse_report(json.dumps(document).encode())
    except RecursionError:
        raise BodyError("body", "expected a report, got endless nesting") from None
    except BadValueError as error:
        if "columns" in document and not summary.corrects():
            raise
        report = error.report
    board = Board(report.time, clean_name(report.product), clean_name(report.lot), id=report.id)
    rows = zip(
        (clean_name(test) or repr(test) for test in report.tests),
        map(clean_name, report.positions),
        report.values.tolist(),
        report.lowers.tolist(),
        report.uppers.tolist(),
        map(clean_name, report.units),
        map(clean_name, report.serials),
        strict=True,
    )
    for at, row in enumerate(rows):
        if report.times:
            board.turn_to(report.times[at])
        board.add(row, line, summary)
    for position, serial, part in zip(report.positions, report.serials, report.parts, strict=False):
        board.parts[clean_name(position), clean_name(serial)] = clean_name(part)
    for position, serial, passed, part, tests in report.results:
        place = clean_name(position), clean_name(serial)
        board.verdicts.append(PartVerdict(*place, passed, "", tuple(map(clean_name, tests))))
        board.parts |= {place: clean_name(part)} if part else {}
    return board


def _size(document: Any) -> int:
    match document:
        case {"measurements": [*values]} | {"columns": {"value": [*values]}} if values:
            return len(values)
    return 1


def _skip(text: str, at: int) -> int:
    match = _BETWEEN.match(text, at)
    return match.end() if match else at


def _cause(error: Exception) -> str:
    if isinstance(error, json.JSONDecodeError):
        return f"{error.msg} (column {error.colno})"
    return "an endless number or nesting"
