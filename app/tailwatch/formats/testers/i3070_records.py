"""The syntax of Keysight i3070 logs: records in braces, which do not always balance."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from tailwatch.formats.errors import FormatError

# Some lines are cut at 80 columns, with nothing to show it.
CUT_COLUMN = 79
MAX_DEPTH = 100

_TOKEN = re.compile(r"\{([^|{}~\\\n\x04]*)|\}")
_FIELDS = re.compile(r"(?:[^{}~\n\x04]+|~(?!\d{1,5}\|))*+")
_LITERAL = re.compile(r"~(\d{1,5})\|")
_WHOLE_NUMBER = re.compile(r"\s*[+-]?[\d.]+[Ee][+-]\d\d\s*")
_LEVELS = {"@BATCH": 0, "@BTEST": 1, "@BLOCK": 2, "@LIM2": 4, "@LIM3": 4}
_ANALOG = 3


@dataclass(slots=True)
class Record:
    """`fields[0]` is the prefix. `sound` is false when the last field may have been cut short."""

    fields: list[str]
    line: int
    sound: bool
    level: int | None

    def field(self, number: int) -> str:
        return self.fields[number].strip() if number < len(self.fields) else ""

    def is_sound(self, number: int) -> bool:
        return self.sound or number < len(self.fields) - 1


class Records:
    """Yields (True, record) as each opens and (False, record) as it closes.

    What is still open at the end of the text stays in `open`.
    """

    def __init__(self, lines: Iterable[str]) -> None:
        self._lines = iter(lines)
        self._text, self._at, self.line = "", 0, 0
        self.open: list[Record] = []

    def __iter__(self) -> Iterator[tuple[bool, Record]]:
        while self._next_line():
            while token := _TOKEN.search(self._text, self._at):
                self._at = token.end()
                if token[1] is None:
                    if self.open:
                        yield False, self.open.pop()
                    continue
                record = self._record(token[1].strip())
                yield from self._close_to(self._depth_for(record))
                self.open.append(record)
                yield True, record
                if self._text.startswith("\x04", self._at):
                    depth = self._analog_depth()
                    yield from self._close_to(len(self.open) - 1 if depth is None else depth)
            if (depth := self._analog_depth()) is not None and self._lost_braces(depth):
                yield from self._close_to(depth)

    def _next_line(self) -> bool:
        self._text, self._at = next(self._lines, ""), 0
        self.line += bool(self._text)
        return bool(self._text)

    def _record(self, prefix: str) -> Record:
        line, fields = self.line, [prefix]
        while match := _FIELDS.match(self._text, self._at):
            self._at = match.end()
            literal = _LITERAL.match(self._text, self._at)
            fields += (match[0].removesuffix("|") if literal else match[0]).split("|")[1:]
            if not literal:
                break
            self._at = literal.end()
            fields.append(self._take(int(literal[1])))
        level = _ANALOG if prefix.startswith("@A-") else _LEVELS.get(prefix)
        ending = self._text[self._at : self._at + 1]
        sound = ending in ("}", "{")
        if level == _ANALOG and ending == "\n" and len(self._text) <= CUT_COLUMN:
            sound = len(fields) > 3 or bool(_WHOLE_NUMBER.fullmatch(fields[-1]))
        return Record(fields, line, sound, level)

    def _take(self, count: int) -> str:
        """A literal, which may hold braces and run over several lines."""
        taken = ""
        while True:
            piece = self._text[self._at : self._at + count - len(taken)]
            taken += piece
            self._at += len(piece)
            if len(taken) == count or not self._next_line():
                return taken

    def _depth_for(self, record: Record) -> int:
        """How many of the open records can be this one's ancestors."""
        if record.level is None:
            if len(self.open) >= MAX_DEPTH:
                raise FormatError(f"line {record.line}: records nest over {MAX_DEPTH} deep")
            return len(self.open)
        depth = len(self.open)
        while depth and ((level := self.open[depth - 1].level) is None or level >= record.level):
            depth -= 1
        return depth

    def _analog_depth(self) -> int | None:
        """Where the measurement that opened on this line is, if it is still open."""
        for depth in range(max(0, len(self.open) - 2), len(self.open)):
            if self.open[depth].level == _ANALOG and self.open[depth].line == self.line:
                return depth
        return None

    def _lost_braces(self, depth: int) -> bool:
        in_child = depth < len(self.open) - 1
        return in_child or len(self._text) > CUT_COLUMN or not self.open[depth].sound

    def _close_to(self, depth: int) -> Iterator[tuple[bool, Record]]:
        while len(self.open) > depth:
            yield False, self.open.pop()
