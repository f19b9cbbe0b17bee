"""Bytes to lines of text, in whatever encoding they were saved."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain

from tailwatch.formats.content import CHUNK, Content
from tailwatch.formats.errors import FormatError, TooLargeError
from tailwatch.formats.summary import V0_2, Summary

MAX_LINE_LENGTH = 64 * 2**20

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_CODE_PAGES = ["cp932", "gb18030", "cp949", "cp950", "cp1251", "cp1253"]
# Bytes that are not UTF-8 arrive as lone surrogates. Reading just those as Western text also
# serves a log that two programs have appended to.
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_NOT_UTF_8 = re.compile("[\udc80-\udcff]")
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,40}encoding\s*=\s*["']([\w-]{1,20})""")
_BLOCK = 1 << 14
_CONTROL = re.compile(rb"[\x00-\x03\x05-\x08\x0e-\x19]")


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, by its mark or by the zero half of every ASCII character."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0:512:2], head[1:512:2]
    for encoding, low, high in ("utf-16-le", even, odd), ("utf-16-be", odd, even):
        if high.count(0) > len(high) / 2 and low.count(0) <= len(low) / 20:
            return encoding
    return None


def is_text(head: bytes) -> bool:
    # A file whose writer lost power ends in zeros.
    body = head.rstrip(b"\0")
    return bool(wide_encoding(head)) or 0 <= len(_CONTROL.findall(body)) < len(body) / 50


def cells_of(line: str, delimiter: str) -> list[str]:
    """One line of a log. It has quotes only if a spreadsheet has saved it, or in a remark."""
    line = line.rstrip("\n")
    if '"' in line:
        with suppress(csv.Error):
            return next(csv.reader([line], delimiter=delimiter, strict=True))
    return line.split(delimiter)


class Text:
    """The lines of a text file, each with its line ending as "\\n"."""

    def __init__(self, content: Content, encoding: str | None, summary: Summary) -> None:
        self.content = content
        head = content.head()
        marked = "utf-8" if head.startswith(codecs.BOM_UTF8) else wide_encoding(head)
        self._encoding = marked or encoding or _declared(head) or _detect(content, summary)
        self._summary = summary

    def head(self) -> str:
        return self.content.head().decode(self._encoding, "replace").lstrip("\ufeff")

    def __iter__(self) -> Iterator[str]:
        return self.lines(MAX_LINE_LENGTH)

    def lines(self, max_length: int) -> Iterator[str]:
        return chain.from_iterable(self.blocks(max_length))

    def blocks(self, max_length: int) -> Iterator[list[str]]:
        """The lines, many at a time."""
        with self._stream() as stream:
            while block := stream.read(_BLOCK) + stream.readline(max_length):
                lines = io.StringIO(block, "\n").readlines()
                if len(lines[-1]) >= max_length:
                    raise TooLargeError(f"a line is over {max_length:,} characters long")
                if not block.isascii():
                    lines = [line if line.isascii() else self._mended(line) for line in lines]
                if not lines[-1].endswith("\n"):
                    lines += filter(None, [self._last(lines.pop())])
                if lines:
                    yield lines

    def pieces(self) -> Iterator[str]:
        """The text, cut anywhere, for a format that may have it all on one line."""
        with self._stream() as stream:
            while piece := stream.read(CHUNK):
                yield piece if piece.isascii() else self._mended(piece)

    @contextmanager
    def _stream(self) -> Iterator[io.TextIOWrapper]:
        errors = "surrogateescape" if self._encoding == "utf-8" else "replace"
        with io.TextIOWrapper(self.content.open(), self._encoding, errors) as stream:
            try:
                yield stream
            except UnicodeError as error:
                raise FormatError(f"the text is not {self._encoding}: {error}") from None

    def _mended(self, line: str) -> str:
        line = line.lstrip("\ufeff")
        if _NOT_UTF_8.search(line):
            line = line.translate(_WESTERN)
        if "\ufffd" in line:
            self._summary.warn("some characters cannot be decoded; see --encoding")
        return line

    def _last(self, line: str) -> str:
        self.content.cut |= line.endswith("\0")
        return line.rstrip("\0\x1a")


def _declared(head: bytes) -> str | None:
    """The encoding that XML states.

    Editors save a Western file as UTF-8 and leave the statement. Reading it as UTF-8, and what is
    not UTF-8 as Western, serves both.
    """
    if not (match := _XML_ENCODING.match(head)):
        return None
    try:
        name = codecs.lookup(match[1].decode()).name
    except LookupError:
        return None
    if name in ("utf-8", "iso8859-1", "cp1252", "ascii"):
        return "utf-8"
    return (
        name if name.startswith(("cp9", "cp12", "iso8859", "gb", "big5", "shift", "euc")) else None
    )


def _detect(content: Content, summary: Summary) -> str:
    sample = _first_legacy_lines(content)
    if not sample:
        return "utf-8"
    encoding = _guess_code_page(sample)
    if encoding == "cp949" and _is_chinese(sample) and summary.corrects(V0_2):
        encoding = "gb18030"
    word = re.search(r"[\w%]{0,20}[^\x00-\x7f]\w{0,20}", sample.decode(encoding, "replace"))
    summary.warn(
        f"the text is not UTF-8 and is read as {encoding}; give --encoding if this looks wrong",
        example=repr(word[0]) if word else "",
    )
    return "utf-8" if encoding == "cp1252" else encoding


def _is_chinese(sample: bytes) -> bool:
    """Chinese shares its codes with Korean, but a third of it falls where Korean has no Hangul."""
    leads = re.findall(rb"([\xb0-\xfe])[\x40-\xfe]", sample)
    beyond = sum(lead > b"\xc8" for lead in leads)
    return beyond > len(leads) / 10 and "\ufffd" not in sample.decode("gb18030", "replace")


def _first_legacy_lines(content: Content) -> bytes:
    stream, decoder = content.open(), codecs.getincrementaldecoder("utf-8")()
    while chunk := stream.read(CHUNK) + stream.readline(CHUNK):
        try:
            decoder.decode(chunk)
        except UnicodeDecodeError:
            return b"\n".join(line for line in chunk.splitlines() if not line.isascii())
    return b""


def _guess_code_page(sample: bytes) -> str:
    """Latin accents and signs stand alone or in pairs; other scripts come in runs."""
    text = sample.decode("utf-8", "surrogateescape")
    runs = list(map(len, re.findall("[\udc80-\udcff]+", text)))
    # Too short a sample defeats the library, but capitalised Cyrillic words have a shape.
    cyrillic = re.findall(rb"(?<![\w\x80-\xff])[\xc0-\xdf][\xe0-\xff]{3,}(?![\w\x80-\xff])", sample)
    if sum(map(len, cyrillic)) > sum(runs) / 2:
        return "cp1251"
    if sum(run for run in runs if run > 2) > sum(runs) / 2 or re.search("[\udc81\udc83]", text):
        from charset_normalizer import from_bytes

        if best := from_bytes(sample, cp_isolation=_CODE_PAGES).best():
            return best.encoding
    # Within a word, these bytes are Czech or Polish letters and no Western ones.
    return "cp1250" if re.search(rb"[a-z][\x8d\x8f\x9d\x9f\xb3\xb9\xbf][a-z]", sample) else "cp1252"
