"""The formats that are read, and those that are only recognised.

Detection, the messages, the commands' help and the tables in docs/formats.md all come from these
two lists. `python -m tailwatch.formats.registry` prints the tables.

A new format is a module and a line of `FORMATS`. The module has what its kind asks for:

    bytes   recognises(head: bytes), and read(file: File), which yields boards
    text    recognises(head: str), and read(file: File)
    json    KEYS, one of which its documents have; recognises(document); read(document, line,
            summary), which returns a board
    xml     recognises(head: str), and close(element, summary), which may return a board
    table   recognises(keys), of a row that may be its header; and COLUMNS, as `--column` says them
"""

import re
from importlib import import_module
from typing import Any, Literal, NamedTuple

from tailwatch.formats.summary import V0_1, V0_2, Summary

Kind = Literal["bytes", "text", "json", "xml", "table"]

REAL = "real files"
WRITTEN = "files written by its own library"
MADE_UP = "made-up files"
DEMO = "a demonstration report"
PUBLIC = "the layout of public samples"
DESCRIBED = "a description only"


class Format(NamedTuple):
    """`checked` says what the reader was checked on.

    `unknown_to` is the last release that took its files for something else. A format of `rows`
    yields boards that may be tiny, and are joined.
    """

    name: str
    kind: Kind
    module: str
    checked: str
    unknown_to: int = 0
    rows: bool = False

    @property
    def reader(self) -> Any:
        """Loaded on demand, so that a command's help does not wait for numpy."""
        return import_module(f"tailwatch.formats.{self.module}")

    def is_read(self, summary: Summary) -> bool:
        """Ask once the format is recognised."""
        return not self.unknown_to or summary.corrects(self.unknown_to)


# Within a kind, the first that recognises a file reads it.
FORMATS = (
    Format("i3070", "text", "testers.i3070", REAL),
    Format("STDF V4", "bytes", "testers.stdf", REAL),
    Format("Takaya ATD and ATDX", "text", "testers.takaya", REAL, V0_1),
    Format("SPEA", "text", "testers.spea", REAL, V0_1),
    Format("Teradyne GenRad and TestStation", "text", "testers.genrad", REAL, V0_1),
    Format("Teradyne Spectrum", "text", "testers.spectrum", REAL, V0_1),
    Format("Eagle ETS", "text", "testers.eagle", PUBLIC, V0_2),
    Format("CTA8290", "table", "testers.cta", DESCRIBED, V0_2),
    Format("TestStand ATML", "xml", "testers.atml", DEMO),
    Format("TestStand XML", "xml", "testers.teststand", DEMO),
    Format("WATS JSON", "json", "testers.wats_json", DEMO, V0_1),
    Format("WATS XML", "xml", "testers.wats_xml", DESCRIBED),
    Format("IPC-CFX UnitsTested and UnitsInspected", "json", "testers.cfx", DESCRIBED, V0_1),
    Format("OpenHTF JSON", "json", "testers.openhtf", WRITTEN),
    Format("SoundCheck", "text", "testers.soundcheck", PUBLIC, V0_2),
    Format("LabVIEW .lvm", "text", "testers.labview", PUBLIC, V0_2, rows=True),
    Format("Q-DAS .dfq", "text", "testers.qdas", PUBLIC, V0_2, rows=True),
    Format("Calypso", "table", "testers.calypso", PUBLIC, V0_2),
    Format("xlsx, xls and ods", "bytes", "tables.workbook", MADE_UP, rows=True),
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
