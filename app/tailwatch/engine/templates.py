"""Reading a JSON report that differs from an earlier one only in its values and labels.

A tester sends the same names, limits and units in every panel, and they are most of the body. A
template is a body that passed the full parser, with holes where the rest stood. A new body that
matches it byte for byte between the holes needs only its holes parsed. Any other body, and any
error, is left to the full parser.
"""

import dataclasses
import re
from collections import Counter

import msgspec
import numpy as np
from numpy.typing import NDArray

from tailwatch.arrays import Ints
from tailwatch.compiled import compiled, inner
from tailwatch.engine.entries import Measurements, compress_columns
from tailwatch.formats.body import (
    Label,
    Number,
    Text,
    label_text,
    label_texts,
    one_or_all,
    parse_report,
    parse_time,
)

Bytes = NDArray[np.uint8]

_KEYS = (b"value", b"serial", b"id", b"time", b"lot")
_KEY = re.compile(rb'"(%s)"\s*:\s*(?!\s|null)' % b"|".join(_KEYS))
_QUOTE, _BACKSLASH, _OPEN, _CLOSE, _COMMA = b'"\\[],'
_IN_NUMBER = np.isin(np.arange(256), list(b"0123456789+-.eE"))
_NUMBERS = msgspec.json.Decoder(list[Number])
_TEXTS = msgspec.json.Decoder(list[Text])
_LABELS = msgspec.json.Decoder(list[Label])

FEWEST_VALUES = 100
_LARGEST_BODY = 8_000_000
_KEPT = 3
# Making a template costs more than parsing, so it is tried ever more seldom for one layout.
_TRY_AT = frozenset(2 * 8**power for power in range(8))


class Templates:
    """The layouts that one source has been sending."""

    def __init__(self) -> None:
        self._templates: list[_Template] = []
        self._misses: Counter[int] = Counter()

    def read(self, data: bytes, received: float) -> Measurements | None:
        entries = (template.read(data, received) for template in self._templates)
        return next(filter(None, entries), None)

    def learn(self, data: bytes, entry: Measurements) -> None:
        """Take note of a body that fitted no template, and what the full parser made of it."""
        if len(entry.values) < FEWEST_VALUES or len(data) > _LARGEST_BODY:
            return
        if len(self._misses) > 100:
            self._misses.clear()
        layout = hash((entry.product, entry.layout, entry.lowers.tobytes(), entry.uppers.tobytes()))
        self._misses[layout] += 1
        if self._misses[layout] in _TRY_AT and (template := _Template(data, entry)).is_true():
            self._templates = [template, *self._templates[: _KEPT - 1]]


class _Template:
    def __init__(self, data: bytes, entry: Measurements) -> None:
        self._body = np.frombuffer(data, np.uint8)
        holes = [(key.end(), 0, _KEYS.index(key[1])) for key in _KEY.finditer(data)]
        self._holes = np.array(holes, np.int64).reshape(-1, 3)
        _find_ends(self._body, self._holes)
        self._entry = compress_columns(entry)

    def is_true(self) -> bool:
        """Whether every hole is what it is taken for, and nothing that changes lacks one.

        Keys may be repeated, or spelt with escapes. So each hole gets a mark of its own, and the
        full parser must then agree.
        """
        data, done, size = self._body.tobytes(), 0, len(self._entry.values)
        pieces: list[bytes] = []
        for number, (start, end, key) in enumerate(self._holes.tolist()):
            mark = b'"2001-02-03"' if _KEYS[key] == b"time" else b"-%d" % (number + 7777777)
            if data[start] == _OPEN:
                mark = msgspec.json.encode([-number - index / 4 for index in range(size)])
            pieces += data[done:start], mark
            done = end
        marked = b"".join([*pieces, data[done:]])
        try:
            ours, theirs = self.read(marked, 0), Measurements.of(parse_report(marked), 0)
        except ValueError:
            return False
        return ours is not None and _says(ours) == _says(theirs)

    def read(self, data: bytes, received: float) -> Measurements | None:
        body, spans = np.frombuffer(data, np.uint8), np.empty_like(self._holes)
        if not _match(self._body, self._holes, body, spans):
            return None
        values, serials, ids, times, lots = (
            _gather(body, spans, key).tobytes() for key in range(len(_KEYS))
        )
        try:
            numbers = _NUMBERS.decode(_column(values))
            labels = _LABELS.decode(_column(serials))
            time = parse_time(next(reversed(_TEXTS.decode(times)), None))
            report_id, lot = (
                label_text(next(reversed(_LABELS.decode(text)), None)) for text in (ids, lots)
            )
        except ValueError:
            return None
        # Only a columnar body has one serial that stands for all.
        for_all = values[1] == _OPEN and serials[1] != _OPEN and len(labels) == 1
        if len(numbers) != len(self._entry.values):
            return None
        if not (for_all or serials == b"[]" or len(labels) == len(numbers)):
            return None
        return dataclasses.replace(
            self._entry,
            id=report_id or None,
            time=time.timestamp() if time else received,
            lot=lot,
            serials=msgspec.json.encode(one_or_all(label_texts(labels)) or ""),
            values=np.fromiter(numbers, np.float64, len(numbers)),
        )


def _says(entry: Measurements) -> tuple[object, ...]:
    return entry.id, entry.time, entry.lot, entry.serials, entry.values.tobytes(), entry.layout


def _column(tokens: bytes) -> bytes:
    """A column is one hole that holds the whole list."""
    return tokens[1:-1] if tokens[1] == _OPEN else tokens


@inner
def _token_end(body: Bytes, at: int) -> int:
    """Where a list, a text with no escapes or a number ends. The decoder checks what is in it."""
    if at < len(body) and (body[at] == _OPEN or body[at] == _QUOTE):
        last = _CLOSE if body[at] == _OPEN else _QUOTE
        for end in range(at + 1, len(body)):
            if body[end] == last:
                return end + 1
            if body[end] == _BACKSLASH:
                break
        return at
    while at < len(body) and _IN_NUMBER[body[at]]:
        at += 1
    return at


@inner
def _same(known: Bytes, new: Bytes) -> bool:
    if len(known) != len(new):
        return False
    difference = np.uint8(0)
    for at in range(len(known)):
        difference |= known[at] ^ new[at]
    return bool(difference == 0)


@compiled
def _find_ends(body: Bytes, holes: Ints) -> None:
    for hole in range(len(holes)):
        holes[hole, 1] = _token_end(body, holes[hole, 0])


@compiled
def _match(known: Bytes, holes: Ints, new: Bytes, spans: Ints) -> bool:
    """Whether `new` is `known` but for the holes. `spans` gets their places in `new`."""
    done = at = 0
    for hole in range(len(holes)):
        start = at + holes[hole, 0] - done
        if start < at or not _same(known[done : holes[hole, 0]], new[at:start]):
            return False
        done, at = holes[hole, 1], _token_end(new, start)
        if at == start or (known[holes[hole, 0]] == _OPEN) != (new[start] == _OPEN):
            return False
        spans[hole, 0], spans[hole, 1], spans[hole, 2] = start, at, holes[hole, 2]
    return _same(known[done:], new[at:])


@compiled
def _gather(body: Bytes, spans: Ints, key: int) -> Bytes:
    """What stands in one key's holes, as a JSON list."""
    size = 2
    for hole in range(len(spans)):
        size += (spans[hole, 1] - spans[hole, 0] + 1) * (spans[hole, 2] == key)
    text, used = np.empty(size, np.uint8), 1
    for hole in range(len(spans)):
        if spans[hole, 2] == key:
            token, place = body[spans[hole, 0] : spans[hole, 1]], text[used:]
            for at in range(len(token)):
                place[at] = token[at]
            place[len(token)] = _COMMA
            used += len(token) + 1
    used = max(used, 2)
    text[0], text[used - 1] = _OPEN, _CLOSE
    return text[:used]
