"""The formats that are read, and those that are only recognised.

Detection, the messages, the commands' help and the tables in docs/formats.md all come from these
two lists. `python -m tailwatch.formats.registry` prints the tables.

A new format is a module and a line of `FORMATS`. The module has what its kind asks for:

    bytes   recognises(head: bytes), and read(file: File), which yields boards
    text    recognises(head: str), and read(file: File)
    json    KEYS, one of which its documents have; recognises(document); read(document, line,
            summary), which returns a board
    xml     recognises(head: str), and close(element, summary), which may return a board
"""

import re
from importlib import import_module
from typing import Any, Literal, NamedTuple

Kind = Literal["bytes", "text", "json", "xml"]

REAL = "real files"
WRITTEN = "files written by its own library"
MADE_UP = "made-up files"
DEMO = "a demonstration report"
DESCRIBED = "a description only"


class Format(NamedTuple):
    """`checked` says what the reader was checked on.

    Version 0.1 read those that are `released`. A format of `rows` yields boards that may be tiny,
    and are joined.
    """

    name: str
    kind: Kind
    module: str
    checked: str
    released: bool = False
    rows: bool = False

    @property
    def reader(self) -> Any:
        """Loaded on demand, so that a command's help does not wait for numpy."""
        return import_module(f"tailwatch.formats.{self.module}")


# Within a kind, the first that recognises a file reads it.
FORMATS = (
    Format("i3070", "text", "testers.i3070", REAL, released=True),
    Format("STDF V4", "bytes", "testers.stdf", REAL, released=True),
    Format("Takaya ATD and ATDX", "text", "testers.takaya", REAL),
    Format("SPEA", "text", "testers.spea", REAL),
    Format("Teradyne GenRad and TestStation", "text", "testers.genrad", REAL),
    Format("Teradyne Spectrum", "text", "testers.spectrum", REAL),
    Format("TestStand ATML", "xml", "testers.atml", DEMO),
    Format("TestStand XML", "xml", "testers.teststand", DEMO),
    Format("WATS JSON", "json", "testers.wats_json", DEMO),
    Format("WATS XML", "xml", "testers.wats_xml", DESCRIBED),
    Format("IPC-CFX UnitsTested", "json", "testers.cfx", DESCRIBED),
    Format("OpenHTF JSON", "json", "testers.openhtf", WRITTEN, released=True),
    Format("xlsx, xls and ods", "bytes", "tables.workbook", MADE_UP, released=True, rows=True),
    Format("Parquet", "bytes", "tables.parquet", WRITTEN, rows=True),
)
# What is left when no format claims a file.
FALLBACKS = "JSON Lines of reports, or a table of numbers (CSV or TSV)"


class Unread(NamedTuple):
    """`start` is a pattern for the file's first bytes, or for its first text in Latin-1."""

    name: str
    start: str
    advice: str


_CAPTURE = "if it holds a signal, send it with --monitor"
_EXPORT = "export it as CSV"
_REPACK = "unpack it, or use zip, tar, gzip, bzip2 or xz"

UNREAD = (
    Unread("ATDF, the text form of STDF", r"\s*FAR:A\W", "convert it to STDF"),
    Unread(
        "an HTML page",
        r"(?is)\s*(?:<\?xml[^>]*>\s*)?<(?:!doctype html|html)",
        "have the tester write its report as ATML, XML or CSV",
    ),
    Unread("a PDF document", "%PDF-", "have the tester write a log or CSV"),
    Unread("a 7-Zip archive", "7z\xbc\xaf", _REPACK),
    Unread("a RAR archive", "Rar!\x1a", _REPACK),
    Unread("compressed with Zstandard", "\\(\xb5/\xfd", _REPACK),
    Unread("compressed with Unix compress", "\x1f\x9d", _REPACK),
    Unread("an SQLite database", "SQLite format 3\0", _EXPORT),
    Unread("an Access database", "\0\x01\0\0Standard (?:Jet|ACE) DB", _EXPORT),
    Unread("an HDF5 file", "\x89HDF\r", _CAPTURE),
    Unread("a TDMS file", "TDSm.\0", _CAPTURE),
    Unread("a WAV file", "(?s)R(?:IFF|IFX|F64)....WAVE", _CAPTURE),
    Unread("a NumPy array", "\x93NUMPY", _CAPTURE),
)


def of_kind(kind: Kind) -> list[Format]:
    return [one for one in FORMATS if one.kind == kind]


def names(kind: Kind | None = None) -> str:
    return ", ".join(one.name for one in FORMATS if kind in (None, one.kind))


def unread(head: str) -> Unread | None:
    return next((one for one in UNREAD if re.match(one.start, head)), None)


def manual_tables() -> list[str]:
    return [
        "| format | checked on |\n|---|---|\n"
        + "".join(f"| {one.name} | {one.checked} |\n" for one in FORMATS),
        "| the file is | what to do |\n|---|---|\n"
        + "".join(f"| {one.name} | {one.advice} |\n" for one in UNREAD),
    ]


if __name__ == "__main__":
    print("\n".join(manual_tables()))
