"""What calamine does not tell of an xlsx or ods sheet, found by a quick pass over its XML.

It gives errors, and formulas that were never computed, as empty cells. And it takes memory for the
whole rectangle round a sheet's values, which one far-off cell can make too large for any machine.
"""

import html
import posixpath
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from tailwatch.formats.errors import TooLargeError, quoted
from tailwatch.formats.tables.cells import Uncomputed
from tailwatch.formats.tables.merged import Range

# calamine takes 32 bytes a cell. Past this many, a sheet has to be at least an eighth full.
MAX_SPARSE_CELLS = 8_000_000
_PIECE = 1 << 20

_CELL = rb"<(?:\w+:)?c\s[^>]*?\br=[\"']([A-Za-z]+)(\d+)[\"']"
_FILLED = re.compile(_CELL + rb"[^>]*(?<!/)>(?!</)")
_ERROR = re.compile(_CELL + rb"[^>]*\bt=\"e\"[^>]*>(?:<f[^<]*(?:</f>)?)?<v>([^<]{1,20})<")
_NO_RESULT = re.compile(
    _CELL
    + rb"(?![^>]*\bt=\"str\")[^>]*><(?:\w+:)?f(?:[^<]*</(?:\w+:)?f>|[^<>]*/>)(?!<(?:\w+:)?v>[^<])"
)
_ROW = re.compile(rb"<(?:\w+:)?row\s[^>]*?\br=[\"'](\d+)")
_UNPLACED = re.compile(rb"<(?:\w+:)?c(?:\s+[st]=\"\w*\")*\s*>")

_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(\s[^>]*)?/?>")
_ODS_REPEATS = re.compile(rb"-repeated=[\"'](\d{1,18})")
_ODS_SPANS = re.compile(rb"number-(rows|columns)-spanned=[\"'](\d{1,9})")
_ODS_NAME = re.compile(rb'table:name="([^"]*)')

# The merged cells of each sheet.
OdsRanges = dict[str, list[Range]]
# By row number from 1, and column from 0.
OddCells = dict[int, dict[int, str]]


class Sheets:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        targets = {
            one.get("Id"): one.get("Target", "")
            for one in self._parsed("xl/_rels/workbook.xml.rels")
        }
        self._paths = {
            sheet.get("name"): posixpath.normpath(posixpath.join("/xl", targets.get(link, "")))[1:]
            for sheet in self._parsed("xl/workbook.xml").iterfind("{*}sheets/{*}sheet")
            for key, link in sheet.items()
            if key.endswith("}id")
        }

    def odd_cells(self, name: str) -> OddCells:
        """Raises `TooLargeError` for a sheet that calamine must not be given."""
        odd: OddCells = {}
        filled = height = width = 0
        for piece in _pieces(self._archive, self._paths[name]):
            if cells := _FILLED.findall(piece):
                columns, rows = map(set, zip(*cells, strict=True))
                height, width = max(height, *map(int, rows)), max(width, *map(_column, columns))
            if unplaced := len(_UNPLACED.findall(piece)):
                longest = max(row.count(b"c>") for row in piece.split(b"row>"))
                height = max(height, 0, *map(int, _ROW.findall(piece)))
                width = max(width, longest)
            filled += len(cells) + unplaced
            for column, row, text in _ERROR.findall(piece) if b't="e"' in piece else ():
                odd.setdefault(int(row), {})[_column(column) - 1] = text.decode("latin-1")
            for column, row in _NO_RESULT.findall(piece) if b"f>" in piece else ():
                odd.setdefault(int(row), {})[_column(column) - 1] = Uncomputed()
        _check_size(f"sheet {quoted(name)}", filled, height, width)
        return odd

    def _parsed(self, path: str) -> ElementTree.Element:
        data = self._archive.read(path)
        if b"<!DOCTYPE" in data.replace(b"\0", b""):
            raise ValueError(f"{path} has a DOCTYPE")
        return ElementTree.fromstring(data)


def checked_ods(archive: zipfile.ZipFile) -> OdsRanges:
    """One short element can stand for a cell that is repeated over a million rows."""
    filled = height = width = rows = columns = 0
    merged, ranges = OdsRanges(), list[Range]()
    for piece in _pieces(archive, "content.xml"):
        for tag, attributes in _ODS_TAG.findall(piece):
            count = int(repeats[1]) if (repeats := _ODS_REPEATS.search(attributes)) else 1
            if tag == b"table":
                name = _ODS_NAME.search(attributes)
                rows, ranges = 0, []
                merged[html.unescape(name[1].decode(errors="replace")) if name else ""] = ranges
            elif tag == b"table-row":
                rows, columns = rows + count, 0
            else:
                if spans := dict(_ODS_SPANS.findall(attributes)):
                    down, across = (int(spans.get(way, 1)) for way in (b"rows", b"columns"))
                    ranges.append(((rows - 1, columns), (rows + down - 2, columns + across - 1)))
                columns += count
                if b"value" in attributes:
                    filled, height, width = filled + 1, max(height, rows), max(width, columns)
    _check_size("a sheet", filled, height, width)
    return merged


def _check_size(sheet: str, filled: int, height: int, width: int) -> None:
    if height * width > max(MAX_SPARSE_CELLS, 8 * filled):
        raise TooLargeError(
            f"{sheet} has {filled:,} cells spread over {height:,} rows and {width:,} columns;"
            " clear those that are far from the table"
        )


def _pieces(archive: zipfile.ZipFile, path: str) -> Iterator[bytes]:
    """Each ends with a row."""
    rest = b""
    with archive.open(path) as stream:
        while data := stream.read(max(_PIECE, len(rest))):
            piece, end, rest = (rest + data).rpartition(b"row>")
            yield piece + end
    yield rest


def _column(letters: bytes) -> int:
    """From 1."""
    number = 0
    for letter in letters[:8].upper():
        number = 26 * number + letter - ord("A") + 1
    return number
