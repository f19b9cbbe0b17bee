"""Telling formats apart, by their content. The routes and the commands both ask here."""

import gzip
import io
import re
import zlib
from enum import Enum, auto

from tailwatch.formats.body import parse_report
from tailwatch.formats.errors import FormatError
from tailwatch.formats.json_body import (
    BodyError,
    OversizeError,
    declared_charset,
    in_utf_8,
    is_json,
)
from tailwatch.formats.report import Report
from tailwatch.formats.tables.header_row import NoTableError
from tailwatch.formats.testers import i3070, json_records
from tailwatch.formats.testers.stdf_records import BYTE_ORDERS
from tailwatch.formats.text.lines import is_text

_GZIP, _ZIP = b"\x1f\x8b", b"PK\x03\x04"
_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an xls workbook, or one with a password; save it as plain xlsx or CSV",
    b"\xfd7zXZ": "compressed with xz; unpack it first, or use gzip",
    b"BZh9": "compressed with bzip2; unpack it first, or use gzip",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it first",
}
_JSON_START = re.compile(rb"(\xef\xbb\xbf)?\s*(\{(?!@)|\[\s*[\[{\]])")
_I3070_START = re.compile(rb"\s*\{@")
# Inside one document, a comma stands between two objects.
_NEXT_DOCUMENT = re.compile(rb"\}[ \t\r]*\n\s*\{")
_OPENHTF_KEY = re.compile(rb'"(phases|dut_id)"\s*:')


class Format(Enum):
    STDF = auto()
    WORKBOOK = auto()
    JSON = auto()
    I3070 = auto()
    TABLE = auto()


def binary_format(head: bytes) -> Format | None:
    """The format of a file that starts so, once it is unpacked. None for text."""
    if not head:
        raise FormatError("the file is empty")
    if head[:4] in BYTE_ORDERS:
        return Format.STDF
    for start, advice in _UNREAD.items():
        if head.startswith(start):
            raise FormatError(advice)
    if head.startswith(_ZIP):
        return Format.WORKBOOK
    if not is_text(head):
        raise NoTableError
    return None


def text_format(head: str) -> Format:
    if json_records.SIGNATURE.match(head):
        return Format.JSON
    return Format.I3070 if i3070.SIGNATURE.search(head) else Format.TABLE


def gunzipped(body: bytes, most: int) -> bytes | None:
    """The body as it is, or unpacked. None if that is over `most` bytes, or the gzip is damaged."""
    if body.startswith(_GZIP):
        try:
            body = gzip.GzipFile(fileobj=io.BytesIO(body)).read(most + 1)
        except (OSError, EOFError, zlib.error):
            return None
    return body if len(body) <= most else None


def single_report(sent: bytes, content_type: str, most: int = 2**28) -> Report | None:
    """The body as one JSON report of our own, or None if it is a file for `read_reports`.

    The content counts for more than its label. A report that is wrong is refused, with the reason.
    Gzip changes nothing, up to `most` bytes unpacked.
    """
    body = gunzipped(sent, most) if sent.startswith(_GZIP) else sent
    if body is None or body.startswith((_GZIP, _ZIP, *BYTE_ORDERS)):
        return None
    body = in_utf_8(body, declared_charset(content_type))
    if _I3070_START.match(body):
        return None
    if not (content_type.startswith("application/json") or _JSON_START.match(body)):
        return None
    try:
        return parse_report(body)
    except OversizeError:
        raise
    except BodyError:
        second = _NEXT_DOCUMENT.search(body)
        if (second and is_json(body[: second.start() + 1])) or _OPENHTF_KEY.search(body):
            return None
        raise
