"""XML as a stream of elements, each given to its format's reader as it closes.

The text is parsed as the content of an element of our own. That lets reports follow one another in
one file, as TestStand appends them, and leaves no place where an entity could be declared.
"""

import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from xml.parsers import expat

from tailwatch.formats import registry
from tailwatch.formats.boards import Board, check_board_size
from tailwatch.formats.errors import ForeignError, FormatError, TooLargeError, quoted
from tailwatch.formats.summary import Summary
from tailwatch.formats.testers.steps import Step
from tailwatch.formats.text.lines import Text

SIGNATURE = re.compile(r"\s*<(?:\?xml|!DOCTYPE|!--|[A-Za-z_][\w.:-]*(?:\s+[\w.:-]+\s*=|\s*>\s*<))")
# TestStand's own XML takes five levels for each sequence that calls another.
MAX_DEPTH = 256
MAX_TAG_LENGTH = 4 * 2**20
MAX_HELD = 1_000_000
_MAX_TEXT = 2000

_DECLARATION = re.compile(r"<\?xml\s[^<>]*>")
# Testers copy an instrument's reply into a report, control characters and all.
_FORBIDDEN = re.compile(
    "[\0-\x08\x0b\x0c\x0e-\x1f\ufeff\ufffe\uffff]|&#(?:x0*1?[\\da-fA-F]|0*[12]?\\d);"
)


class Element:
    """Names have no namespace. `steps` holds those that were found within it."""

    __slots__ = ("attributes", "children", "is_kept", "line", "name", "steps", "text")

    def __init__(self, name: str, attributes: dict[str, str], line: int) -> None:
        self.name, self.attributes, self.line = name, attributes, line
        self.children: list[Element] = []
        self.steps: list[Step] = []
        self.text = ""
        self.is_kept = True

    def __getitem__(self, attribute: str) -> str:
        return self.attributes.get(attribute, "")

    def all(self, name: str) -> list["Element"]:
        return [child for child in self.children if child.name == name]

    def at(self, *names: str) -> "Element":
        """The first element down this path, or an empty one."""
        element = self
        for name in names:
            element = next((one for one in element.children if one.name == name), NOTHING)
        return element

    def discard(self) -> None:
        """It has been read. Only its steps go on to its parent."""
        self.is_kept = False


NOTHING = Element("", {}, 0)


class _Parser:
    def __init__(self, close: Callable[[Element, Summary], Board | None], summary: Summary) -> None:
        self._close, self._summary = close, summary
        self.open: list[Element] = []
        self.boards: list[Board] = []
        self.last_board = 0
        # How many elements are in memory, and how many were when each open one began.
        self._held, self._held_before = 0, list[int]()
        self._unparsed = 0
        self._expat = parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text
        self.feed("<file>")

    def feed(self, text: str) -> None:
        self._unparsed += len(text)
        try:
            self._expat.Parse(text.encode("utf-8", "replace"))
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            raise FormatError(f"line {error.lineno}: not XML that can be read: {cause}") from None
        if self._unparsed > MAX_TAG_LENGTH:
            raise TooLargeError(f"a tag or comment is over {MAX_TAG_LENGTH:,} characters long")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        line = self._expat.CurrentLineNumber
        if len(self.open) > MAX_DEPTH:
            raise TooLargeError(f"line {line}: elements nest over {MAX_DEPTH} deep")
        if self._held > MAX_HELD:
            raise TooLargeError(f"line {line}: a step holds over {MAX_HELD:,} elements")
        self.open.append(Element(_local(name), attributes, line))
        self._held_before.append(self._held)
        self._held, self._unparsed = self._held + 1, 0

    def _text(self, text: str) -> None:
        self._unparsed = 0
        if len(self.open[-1].text) < _MAX_TEXT:
            self.open[-1].text += text

    def _end(self, _: str) -> None:
        element, held_before = self.open.pop(), self._held_before.pop()
        if not self.open:
            raise FormatError(f"line {self._expat.CurrentLineNumber}: an end tag with no start")
        parent = self.open[-1]
        if board := self._close(element, self._summary):
            board.first, board.last = element.line, self._expat.CurrentLineNumber
            self.boards.append(board)
            self.last_board = board.first
            element.is_kept = False
        elif element.steps:
            parent.steps += element.steps
            element.steps = []
            check_board_size(len(parent.steps))
        if element.is_kept and len(self.open) > 1:
            parent.children.append(element)
        else:
            self._held = held_before


def read_xml(text: Text, summary: Summary) -> Iterator[Board]:
    head = text.head()
    if re.search(r"<!(?:DOCTYPE|ENTITY)", head.partition("<![CDATA[")[0]):
        raise FormatError("the XML has a DOCTYPE, and entities are not read; save it without one")
    found = next((one for one in registry.of_kind("xml") if one.reader.recognises(head)), None)
    if found is None:
        root = re.search(r"<([A-Za-z_][\w.:-]*)", head)
        raise ForeignError(
            f"the file is XML that starts with {quoted(root[1] if root else '')}, which is not"
            f" read; expected {registry.names('xml')}"
        )
    summary.format = found.name
    parser, rest = _Parser(found.reader.close, summary), ""
    for piece in text.pieces():
        # A declaration must not be split between two pieces.
        piece = rest + piece
        cut = piece.rfind("<", -200)
        piece, rest = (piece[:cut], piece[cut:]) if cut >= 0 else (piece, "")
        parser.feed(_plain(piece))
        yield from parser.boards
        parser.boards.clear()
    parser.feed(_plain(rest))
    yield from parser.boards
    if len(parser.open) > 1:
        steps = [step for element in parser.open for step in element.steps]
        line, lost = parser.open[-1].line, sum(step.value is not None for step in steps)
        if lost and parser.last_board > line:  # Whole reports have followed the broken one.
            summary.damaged(line, "a report stops short")
            summary.leave_out("on a board that never finished", line, lost)
        else:
            summary.cut_off(line, lost)
    elif parser.open[0].steps:
        summary.leave_out(
            "outside any board", parser.open[0].steps[0].line, len(parser.open[0].steps)
        )


def _plain(piece: str) -> str:
    return _FORBIDDEN.sub(" ", _DECLARATION.sub("", piece))


@lru_cache(maxsize=256)
def _local(name: str) -> str:
    return name.rpartition(":")[2]
