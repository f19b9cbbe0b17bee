"""InfluxDB line protocol: a point on each line, with tags, fields and a time.

A loop over lines would cost several times what the rest of a value's way does. So escapes and texts
are first replaced by control characters, and a whole batch is then split and checked at once. Only
a batch that is wrong is gone through again, to say where.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import repeat
from operator import contains
from typing import NamedTuple, TypeVar

import msgspec
import numpy as np

from tailwatch.arrays import Floats, Ints
from tailwatch.formats.boards import OVER_RANGE, clean_name
from tailwatch.formats.body import MAX_VALUES
from tailwatch.formats.identity import fitted
from tailwatch.formats.json_body import BodyError, OversizeError, shown
from tailwatch.formats.report import MAX_NAME_LENGTH, Report

T = TypeVar("T")

# Nanoseconds in each. Version 1 of the protocol has n, u, m and h.
PRECISIONS = {"ns": 1, "n": 1, "us": 10**3, "u": 10**3, "ms": 10**6, "s": 10**9}
PRECISIONS |= {"m": 60 * 10**9, "h": 3600 * 10**9}

_ESCAPES = {"\\": "\1", " ": "\2", ",": "\3", "=": "\4", '"': "\5"}
_RESTORED = str.maketrans({code: character for character, code in _ESCAPES.items()} | {"\5": '\\"'})
_CODES = np.array([ord(_ESCAPES.get(chr(byte), "\0")) for byte in range(256)], np.uint8)
_COMMENT = re.compile(r"(?m)^[ \t]*#.*")
_TEXT = re.compile(r'="[^"]*+"')
_SERIES_OR_TEXT = re.compile(r'(?m)(^[ \t]*+[^ \n]*+)|="[^"]*+"')
_NOT_STRUCTURE = bytes(set(range(256)) - set(b" ,=\n"))
_SHAPE = re.compile(rb"=*(?:,=)* (=(?:,=)*)( ?)")
_SERIAL = re.compile(r",serial=([^,\n]+)")
_FLOAT = re.compile(r"-?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_WHOLE = re.compile(r"-?[0-9]{1,19}i|[0-9]{1,20}u")
_STAMP = re.compile(r"-?[0-9]{1,19}")
# Among fields that commas stand round: an i that ends no small integer.
_ODD_INTEGER = re.compile(r"i(?:[^,]|(?<![0-9]i)|(?<=[0-9]{19}i))|[.eE][0-9+-]*+i")
_NOT_NUMBERS = {"\6", "t", "T", "true", "True", "TRUE", "f", "F", "false", "False", "FALSE"}
_NUMBERS = msgspec.json.Decoder(list[float | None])
_STAMPS = msgspec.json.Decoder(list[int])
_LATEST = 2**63 - 2


class Series(NamedTuple):
    """What a measurement and its tags say. A field's test is named `before`, its key, `after`."""

    before: str
    after: str
    product: str
    lot: str
    position: str
    serial: str


@dataclass
class Points:
    """A report for each product and lot, with each value's time in seconds since 1970."""

    reports: list[tuple[Report, Floats]]
    left_out: int
    has_own_times: bool


class _WrongError(ValueError):
    """Something in some lines is wrong. Of a single line, the message says what."""


def parse_points(data: bytes, precision: str, now: float) -> Points:
    """Texts, booleans and over-range markers are left out. A line with no time is of `now`."""
    text, nanoseconds = _plain(data), PRECISIONS[precision]
    if len(text) > 4 * MAX_VALUES and (count := text.count("\n")) > 2 * MAX_VALUES:
        raise OversizeError("body", f"expected at most {MAX_VALUES:,} fields, got {count:,} lines")
    # As programs write it, there is no padding and no quote outside a text.
    with suppress(_WrongError):
        return _points(_TEXT.sub("=\6", text) if '"' in text else text, nanoseconds, now)
    text = _SERIES_OR_TEXT.sub(lambda found: "=\6" if found[1] is None else found[1], text)
    lines = [" ".join(filter(None, line.strip().split(" "))) for line in text.split("\n")]
    try:
        return _points("\n".join(filter(None, lines)), nanoseconds, now)
    except _WrongError:
        raise _located(lines, 1, nanoseconds) from None


def _plain(data: bytes) -> str:
    """The same lines, with no comments, and with a control character for each that is escaped."""
    if any(code in data for code in range(7)):
        # They are legal, and a name shows them by their codes in any case.
        data = re.sub(rb"[\0-\6]", lambda found: b"\\x%02x" % found[0][0], data)
    if b"\\" in data:
        data = _unescaped(data)
    try:
        text = data.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise BodyError(f"line {line}", "expected text in UTF-8") from None
    return _COMMENT.sub("", text) if "#" in text else text


def _unescaped(data: bytes) -> bytes:
    """The backslash of an escape becomes NUL, which no name keeps."""
    codes = np.frombuffer(data, np.uint8).copy()
    at = np.flatnonzero(codes[:-1] == ord("\\"))
    if (codes[at + 1] == ord("\\")).any():
        return _unescaped(data.replace(b"\\\\", b"\0\1"))
    at = at[_CODES[codes[at + 1]] > 0]
    codes[at], codes[at + 1] = 0, _CODES[codes[at + 1]]
    return codes.tobytes()


def _points(text: str, nanoseconds: int, now: float) -> Points:
    text = text.strip()
    if not text:
        return Points([], 0, True)
    shapes = text.encode().translate(None, _NOT_STRUCTURE).split(b"\n")
    known = {shape: _shape(shape) for shape in set(shapes)}
    is_timed = [timed for _, timed in known.values()]
    if not all(is_timed):
        lines = zip(text.split("\n"), shapes, strict=True)
        text = "\n".join(line if known[shape][1] else line + " \0" for line, shape in lines)
    words = text.replace("\n", " ").split(" ")
    sizes = {shape: size for shape, (size, _) in known.items()}
    counts = np.fromiter(map(sizes.__getitem__, shapes), np.int64, len(shapes))
    if counts.sum() > MAX_VALUES:
        raise OversizeError("body", f"expected at most {MAX_VALUES:,} fields, got {counts.sum():,}")
    fields = ",".join(words[1::3]).replace("=", ",").split(",")
    values, times = _values(fields[1::2]), _times(words[2::3], all(is_timed), nanoseconds, now)
    reports = list(_reports(words[0::3], counts, fields[0::2], values, times))
    return Points(reports, len(values) - sum(len(one) for one, _ in reports), all(is_timed))


def _shape(shape: bytes) -> tuple[int, bool]:
    """How many fields a line has, and whether a time."""
    if not (found := _SHAPE.fullmatch(shape)):
        raise _WrongError("expected MEASUREMENT[,TAG=VALUE...] FIELD=VALUE[,...] [TIME]")
    return found[1].count(b"="), bool(found[2])


def _values(written: list[str]) -> Floats:
    """NaN for a field that is no number. JSON's parser is the quickest, but lacks 1., .5 and 01."""
    joined = f",{','.join(written)},"
    letters = joined.encode().translate(None, b"0123456789.,eE+-")
    if b"n" not in letters and not (b"i" in letters and _ODD_INTEGER.search(joined)):
        for word, plain in ("i,", ","), ("\6", "null"), ("true", "null"), ("false", "null"):
            joined = joined.replace(word, plain) if word[0].encode() in letters else joined
        with suppress(msgspec.DecodeError):
            if len(numbers := _NUMBERS.decode(f"[{joined[1:-1]}]")) == len(written):
                return np.array(numbers, np.float64)
    return np.array(list(map(_number, written)), np.float64)


def _number(written: str) -> float | None:
    if written in _NOT_NUMBERS:
        return None
    if _FLOAT.fullmatch(written) and abs(float(written)) < np.inf:
        return float(written)
    if _WHOLE.fullmatch(written):
        whole = int(written[:-1])
        if -(2**63) <= whole < (2**63 if written[-1] == "i" else 2**64):
            return float(whole)
    expected = "a finite number, an integer such as 5i, true, false or a text in double quotes"
    raise _WrongError(f"expected a field's value to be {expected}")


def _times(written: list[str], are_all_given: bool, nanoseconds: int, now: float) -> Floats:
    given = written if are_all_given else [one for one in written if one != "\0"]
    try:
        stamps = _STAMPS.decode(f"[{','.join(given)}]")
    except msgspec.DecodeError:
        stamps = [int(one) if _STAMP.fullmatch(one) else 2**64 for one in given]
    if (
        len(stamps) < len(given)
        or max(max(stamps, default=0), -min(stamps, default=0)) * nanoseconds > _LATEST
    ):
        raise _WrongError(
            "expected the time to be a whole number, in the given precision, between 1677 and 2262"
        )
    times = np.full(len(written), now)
    places = slice(None) if are_all_given else np.array([one != "\0" for one in written])
    times[places] = np.fromiter(stamps, np.int64, len(stamps)) * nanoseconds // 1000 / 1e6
    return times


def _reports(
    heads: list[str], counts: Ints, keys: list[str], values: Floats, times: Floats
) -> Iterator[tuple[Report, Floats]]:
    heads, serials = _serials_apart(heads)
    (distinct, of_line), (names, of_key) = _coded(heads), _coded(keys)
    series = [_known_series(head) if len(head) < 1000 else _series(head) for head in distinct]
    line = np.repeat(np.arange(len(heads)), counts)
    if "" in names:
        raise _WrongError("expected each field to have a name")
    kept = np.flatnonzero(np.abs(values) < OVER_RANGE)
    of_series = of_line[line]
    pairs, of_pair = np.unique(of_series[kept] * len(names) + of_key[kept], return_inverse=True)
    tests = [_test(series[pair // len(names)], names[pair % len(names)]) for pair in pairs.tolist()]
    runs, of_run = _coded([(one.product, one.lot) for one in series])
    positions, tagged = [one.position for one in series], [one.serial for one in series]
    positions, tagged = (names if any(names) else [""] for names in (positions, tagged))
    for own in _grouped(of_run[of_series[kept]]):
        product, lot = runs[of_run[of_series[kept[own[0]]]]]
        at, none = kept[own], np.full(len(own), np.nan)
        report = Report(
            _picked(tests, of_pair[own]),
            _picked(positions, of_series[at]),
            values[at],
            none,
            none,
            [""] * len(at),
            _picked(serials, line[at]) if serials else _picked(tagged, of_series[at]),
            product=product,
            lot=lot,
        )
        yield report, times[line[at]]


def _serials_apart(heads: list[str]) -> tuple[list[str], list[str]]:
    """Where every line has a serial, few series are left once those are taken out."""
    if ",serial=" not in heads[0]:
        return heads, []
    pieces = _SERIAL.split("\n".join(heads))
    serials = pieces[1::2]
    if len(serials) != len(heads) or not all(map(contains, pieces[2:-1:2], repeat("\n"))):
        return heads, []
    joined = "".join(serials)
    if not (joined.isascii() and joined.isprintable()) or max(map(len, serials)) > MAX_NAME_LENGTH:
        serials = list(map(_name, serials))
    return "".join(pieces[0::2]).split("\n"), serials


def _series(head: str) -> Series:
    measurement, *pairs = head.split(",")
    tags = {_name(key): _name(value) for key, _, value in (one.partition("=") for one in pairs)}
    if not measurement or any(one[0] == "=" or one[-1] == "=" for one in pairs):
        raise _WrongError("expected a measurement, and each tag to have a name and a value")
    if len(tags) < len(pairs):
        raise _WrongError("expected each tag once")
    about = [tags.pop(name, "") for name in Series._fields[2:]]
    others = ",".join(f"{key}={value}" for key, value in sorted(tags.items()))
    return Series(f"{_name(measurement)}/", f" [{others}]" if others else "", *about)


_known_series = lru_cache(maxsize=8192)(_series)


def _test(series: Series, key: str) -> str:
    return fitted(f"{series.before}{_name(key)}{series.after}")


def _name(written: str) -> str:
    if "\6" in written:
        raise _WrongError("expected a text only as a field's value")
    return fitted(clean_name(written.translate(_RESTORED)))


def _coded(items: list[T]) -> tuple[list[T], Ints]:
    """The different ones, and each item's place among them."""
    codes = {item: code for code, item in enumerate(dict.fromkeys(items))}
    if len(codes) == 1:
        return list(codes), np.zeros(len(items), np.int64)
    return list(codes), np.fromiter(map(codes.__getitem__, items), np.int64, len(items))


def _grouped(codes: Ints) -> list[Ints]:
    """The places of each code that there is."""
    order = np.argsort(codes, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(codes[order])) + 1) if len(codes) else []


def _picked(names: list[str], places: Ints) -> list[str]:
    if len(names) == 1:
        return names * len(places)
    return list(map(names.__getitem__, places.tolist()))


def _located(lines: list[str], first: int, nanoseconds: int) -> BodyError:
    """Halves the lines until one is left. `first` is the number of the first."""
    half = (len(lines) + 1) // 2
    try:
        _points("\n".join(filter(None, lines[:half])), nanoseconds, 0.0)
    except _WrongError as error:
        if half > 1:
            return _located(lines[:half], first, nanoseconds)
        line = lines[0].replace("\6", '"..."').replace("\0", "")
        line = line.translate({ord(code): "\\" + character for character, code in _ESCAPES.items()})
        cause = "expected each line to end with a line feed" if "\r" in line else error
        return BodyError(f"line {first}", f"{cause}, got {shown(line)}")
    return _located(lines[half:], first + half, nanoseconds)
