"""STDF V4: the parts that were tested together are a report, and a site is a position."""

import math
from collections import OrderedDict
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import partial
from itertools import repeat
from struct import Struct

from tailwatch.formats.boards import Board, are_usable, check_board_size
from tailwatch.formats.errors import FormatError, TooLargeError
from tailwatch.formats.file import File
from tailwatch.formats.summary import V0_2, Summary, counted
from tailwatch.formats.testers import stdf_records as stdf
from tailwatch.formats.testers.stdf_records import (
    Description,
    Fields,
    Records,
    as_written,
    describe,
    functional_text,
)
from tailwatch.formats.testers.stdf_repeats import Repeats, Result, Stream

MAX_TESTS = 1_000_000

# A result is usable only with none of these set. TEST_FLG: alarm, not valid, unreliable,
# time-out, not executed, aborted. PARM_FLG: scale error, drift, oscillation.
_UNUSABLE_TEST, _UNUSABLE_PARAMETER, _NOT_EXECUTED = 0x3F, 0x07, 0x10
_FLAGGED = "flagged by the tester as not usable"
_SHORT = "the record stops before its result"
# PART_FLG: this part supersedes the one with the same PART_ID. The flag for the same coordinates
# needs no reading, since a part that has coordinates is known by them anyway.
_SAME_ID = 0x01
# PART_FLG: the part failed; its test ended abnormally, or there is no verdict.
_FAILED, _NO_VERDICT = 0x08, 0x14
# TEST_FLG: the test failed; and that, with the flags that would void it.
_TEST_FAILED, _SURELY_FAILED = 0x80, 0xD0
_FUNCTIONAL = "a functional test, which has no reading"
_NOWHERE = (-32768, -32768)
_REMEMBERED_PARTS = 10_000


class _Tests:
    """Names, limits and units, which a file need only give in a test's first record."""

    def __init__(self, order: str) -> None:
        self._order = order
        self._firsts: dict[tuple[int, str], Description] = {}
        # Nearly every PTR ends in the very bytes of an earlier one.
        self.known: dict[tuple[int, bytes], Stream] = {}
        self.pin_names: dict[float, str] = {}

    def forget(self) -> None:
        self._firsts, self.pin_names = {}, {}
        self.known.clear()

    def single(self, number: int, tail: bytes) -> Stream:
        if len(self.known) > 100_000:
            self.known.clear()
        stream = self.known[number, tail] = self._stream(
            number, describe(Fields(tail, self._order), None)
        )[0]
        return stream

    def multiple(self, number: int, fields: Fields, pin_count: int, count: int) -> list[Stream]:
        (name, lower, upper, unit, stated), pins = self._stream(number, describe(fields, pin_count))
        labels = [self.pin_names.get(pin) or f"pin {pin}" for pin in pins]
        if len(set(labels)) != count or len(labels) != count:
            labels = [str(index) for index in range(count)]
        return [(f"{name} [{label}]", lower, upper, unit, stated) for label in labels]

    def _stream(self, number: int, own: Description) -> tuple[Stream, tuple[float, ...]]:
        """And its pins."""
        whole = self._completed(number, own)
        return (
            f"{number} {whole.text}".strip(),
            math.nan if whole.lower is None else whole.lower,
            math.nan if whole.upper is None else whole.upper,
            whole.unit or "",
            own.lower is not None or own.upper is not None,
        ), whole.pins

    def _completed(self, number: int, description: Description) -> Description:
        if len(self._firsts) > 2 * MAX_TESTS:
            raise TooLargeError(f"the file names more than {MAX_TESTS:,} tests")
        of_number = self._firsts.setdefault((number, ""), description)
        of_name = self._firsts.setdefault((number, description.text), description)
        return description.over(of_name).over(of_number)


class _Reader:
    def __init__(self, order: str, summary: Summary) -> None:
        self._order, self._summary = order, summary
        self._tests = _Tests(order)
        self._testing: dict[bytes, list[Result]] = {}
        # A result that is not usable still has its turn, if its test comes twice.
        self._unusable: dict[bytes, list[Result]] = {}
        # The tests that the tester has failed.
        self._failed: dict[bytes, list[str]] = {}
        self._functional_names: dict[int, str] = {}
        self._repeats = Repeats(summary)
        self._finished: set[bytes] = set()
        self._board = Board()
        self._wafer: str | None = None
        self._parts: OrderedDict[str, str] = OrderedDict()

    def boards(self, records: Records) -> Iterator[Board]:
        summary, testing, single = self._summary, self._testing, self._tests.single
        unpack = Struct(self._order + "I2sBBf").unpack_from
        known, ended = self._tests.known.get, False
        for place, (kind, body) in enumerate(records, 1):
            if kind == stdf.PTR and len(body) >= 12:
                number, site, test_flags, parameter_flags, value = unpack(body)
                stream = known((number, body[12:])) or single(number, body[12:])
                if test_flags & _TEST_FAILED and not (value < stream[1] or value > stream[2]):
                    self._fail(site, test_flags, stream[0])
                if test_flags & _UNUSABLE_TEST or parameter_flags & _UNUSABLE_PARAMETER:
                    self._flagged(site, test_flags, place, [stream])
                elif site in testing:
                    testing[site].append((stream, value, place))
                    if not place % 1024:
                        check_board_size(max(map(len, testing.values())))
                else:
                    summary.leave_out("outside any part", place)
            elif kind == stdf.PTR:
                summary.leave_out(_SHORT, place)
            elif kind == stdf.MPR:
                self._multiple(body, place)
            elif kind == stdf.FTR:
                self._functional(body, place)
            elif kind == stdf.DAMAGE:
                summary.damaged(place, f"{counted(records.skipped, 'byte')} could not be read")
                for site in list(testing):
                    self._abandon(site, "on a part whose records are damaged")
            elif kind == stdf.PIR:
                if body[:2] in self._finished:
                    yield self._next_board()
                self._abandon(body[:2])
                testing[body[:2]] = []
            elif kind == stdf.PRR:
                self._finish(body, place)
                if not testing:
                    yield self._next_board()
            elif kind in (stdf.FAR, stdf.MIR, stdf.WIR, stdf.MRR):
                yield self._next_board()
                self._set_up(kind, body)
                ended = kind == stdf.MRR
            elif kind == stdf.PMR:
                self._name_pin(Fields(body, self._order))
        yield self._board
        for results in testing.values():
            summary.cut_off(results[0][2] if results else None, len(results))
        if records.leftover or not ended:
            summary.cut_off()

    def _flagged(self, site: bytes, test_flags: int, place: int, streams: list[Stream]) -> None:
        if site in self._testing:
            unusable = self._unusable.setdefault(site, [])
            unusable += zip(streams, repeat(math.nan), repeat(place))
            check_board_size(len(unusable))
        # A test that is "not executed" outside any part is there only to give its limits.
        if site in self._testing or not test_flags & _NOT_EXECUTED:
            self._summary.leave_out(_FLAGGED, place, len(streams))

    def _fail(self, site: bytes, test_flags: int, name: str) -> None:
        """For a failure that no value outside a limit shows."""
        if site in self._testing and test_flags & _SURELY_FAILED == _TEST_FAILED:
            self._failed.setdefault(site, []).append(name)
            check_board_size(len(self._failed[site]))

    def _functional(self, body: bytes, place: int) -> None:
        self._summary.leave_out(_FUNCTIONAL, place)
        if len(body) < 7:
            return
        number, site, test_flags = Struct(self._order + "I2sB").unpack_from(body)
        if test_flags & _TEST_FAILED or number not in self._functional_names:
            check_board_size(len(self._functional_names))
            text = functional_text(Fields(body, self._order, 34))
            name = text or self._functional_names.get(number, "")
            self._functional_names.setdefault(number, name)
            self._fail(site, test_flags, f"{number} {name}".strip())

    def _multiple(self, body: bytes, place: int) -> None:
        if len(body) < 12:
            self._summary.leave_out(_SHORT, place)
            return
        number, site, test_flags, parameter_flags, pin_count, count = Struct(
            self._order + "I2sBBHH"
        ).unpack_from(body)
        fields = Fields(body, self._order, 12 + (pin_count + 1) // 2)
        values = fields.array("f", 4, count)
        if len(values) < count:
            self._summary.leave_out(_SHORT, place, count)
            return
        streams = self._tests.multiple(number, fields, pin_count, count)
        if streams and not any(v < streams[0][1] or v > streams[0][2] for v in values):
            self._fail(site, test_flags, streams[0][0].rpartition(" [")[0])
        if test_flags & _UNUSABLE_TEST or parameter_flags & _UNUSABLE_PARAMETER:
            self._flagged(site, test_flags, place, streams)
        elif site in self._testing:
            self._testing[site] += zip(streams, values, [place] * count, strict=True)
            check_board_size(len(self._testing[site]))
        else:
            self._summary.leave_out("outside any part", place, count)

    def _finish(self, body: bytes, place: int) -> None:
        site = body[:2]
        failed = dict.fromkeys(self._failed.pop(site, []))
        results = self._repeats.apart(self._testing.pop(site, []), self._unusable.pop(site, []))
        self._board.first, self._board.last = self._board.first or place, place
        self._finished.add(site)
        if len(body) < 2:
            return
        serial = Fields(body, self._order, 17).text() or ""
        position = str(site[1]) if site[0] <= 1 else f"{site[0]}:{site[1]}"
        if part := self._part(body, serial):
            self._board.parts[position, serial] = part
        if len(body) > 2 and not body[2] & _NO_VERDICT:
            self._board.judge(position, serial, not body[2] & _FAILED, *failed)
        if not results:
            return
        streams, singles, places = zip(*results, strict=True)
        names, lowers, uppers, units, _ = zip(*streams, strict=True)
        values = as_written(singles)
        rows = zip(names, repeat(position), values, lowers, uppers, units, repeat(serial))
        if are_usable(values, lowers, uppers):
            self._board.rows += rows
            check_board_size(len(self._board.rows))
        else:
            for row, record in zip(rows, places, strict=True):
                self._board.add(row, record, self._summary)

    def _part(self, body: bytes, serial: str) -> str:
        """Which die or device this is. A retest gets a new PART_ID more often than not."""
        flags = body[2] if len(body) > 2 else 0
        x, y = Struct(self._order + "hh").unpack_from(body, 9) if len(body) >= 13 else _NOWHERE
        placed = _NOWHERE[0] not in (x, y) and (self._wafer is not None or (x, y) != (0, 0))
        if flags & _SAME_ID and serial in self._parts:
            return self._parts[serial]
        name = f"{x},{y}" if placed else serial if self._wafer is not None else ""
        part = f"{self._board.lot}/{self._wafer or ''}/{name}" if name else ""
        if len(self._parts) >= _REMEMBERED_PARTS:
            self._parts.popitem(last=False)
        self._parts[serial] = part
        return part

    def _abandon(self, site: bytes, why: str = "on a part that never finished") -> None:
        self._failed.pop(site, None)
        self._unusable.pop(site, None)
        if results := self._testing.pop(site, None):
            self._summary.leave_out(why, results[0][2], len(results))

    def _next_board(self) -> Board:
        done, self._finished = self._board, set()
        self._board = Board(done.time, done.product, done.lot)
        return done

    def _set_up(self, kind: int, body: bytes) -> None:
        """A part has no time of its own, so it gets the start of its wafer or lot."""
        board = self._board
        if kind == stdf.FAR:
            # Files joined end to end each bring their own limits.
            self._tests.forget()
            self._repeats = Repeats(self._summary)
        elif kind == stdf.MIR:
            board.time = _time(Fields(body, self._order, 4))
            fields, self._wafer = Fields(body, self._order, 15), None
            board.lot, board.product = fields.text() or "", fields.text() or ""
        elif kind == stdf.WIR:
            board.time = _time(Fields(body, self._order, 2)) or board.time
            self._wafer = Fields(body, self._order, 6).text() or str(board.time)

    def _name_pin(self, fields: Fields) -> None:
        index = fields.whole(2) or 0
        fields.skip(2)
        channel, physical, logical = fields.text(), fields.text(), fields.text()
        self._tests.pin_names.setdefault(index, logical or physical or channel or "")


def recognises(head: bytes) -> bool:
    return head[:4] in stdf.BYTE_ORDERS


def read(file: File) -> Iterator[Board]:
    head, summary = file.content.head(), file.summary
    summary.format, summary.place = "STDF", "record"
    if len(head) > 5 and head[5] != 4:
        raise FormatError(f"expected STDF version 4, got version {head[5]}")
    if head[4:5] == b"\0":
        raise FormatError("expected STDF with IEEE numbers, got VAX ones (CPU_TYPE 0)")
    order = stdf.BYTE_ORDERS[head[:4]]
    return _Reader(order, summary).boards(
        Records(file.content.open(), order, partial(summary.corrects, V0_2))
    )


def _time(fields: Fields) -> datetime | None:
    """Seconds since 1970 on the tester's own clock."""
    seconds = fields.whole(4)
    return datetime(1970, 1, 1) + timedelta(seconds=seconds) if seconds else None
