"""Telling formats apart, by their content. The routes and the commands both ask here."""

import gzip
import io
import re
import zlib
from collections.abc import Iterator

from tailwatch.formats import registry
from tailwatch.formats.archives import is_archive
from tailwatch.formats.batches import batched
from tailwatch.formats.boards import Board
from tailwatch.formats.body import parse_report
from tailwatch.formats.content import PACKED
from tailwatch.formats.errors import ForeignError, FormatError, NoTableError
from tailwatch.formats.file import File
from tailwatch.formats.json_body import (
    BodyError,
    OversizeError,
    declared_charset,
    in_utf_8,
    is_json,
)
from tailwatch.formats.report import Report
from tailwatch.formats.summary import V0_2
from tailwatch.formats.tables.delimited import read_delimited
from tailwatch.formats.testers import json_records, xml_elements
from tailwatch.formats.text.lines import is_text

_GZIP = b"\x1f\x8b"
# The control characters that stand between the values of a Q-DAS file.
_QDAS = b"\x0f\x14"
_JSON_START = re.compile(rb"(\xef\xbb\xbf)?\s*(\{(?!@)|\[\s*[\[{\]])")
_LOG_START = re.compile(rb"(\xef\xbb\xbf)?\s*(\{@|<)")
# Inside one document, a comma stands between two objects.
_NEXT_DOCUMENT = re.compile(rb"\}[ \t\r]*\n\s*\{")


def boards_of(file: File, batch: bool) -> Iterator[Board]:
    """The boards of one file, which is not an archive. With `batch`, tiny ones are joined."""
    head, summary = file.content.head(), file.summary
    if not head:
        if file.content.cut and file.content.packing:
            raise FormatError(f"the {file.content.packing} data is damaged or cut off at its start")
        raise ForeignError("the file is empty")
    for one in registry.of_kind("bytes"):
        if one.reader.recognises(head):
            boards: Iterator[Board] = one.reader.read(file)
            return batched(boards, summary, batch) if one.rows else boards
    _refuse_unread(head[:200].decode("latin-1"), file)
    if not is_text(head) and not (is_text(head.translate(None, _QDAS)) and summary.corrects(V0_2)):
        raise NoTableError
    text = file.text.head()
    _refuse_unread(text[:200], file)
    if json_records.SIGNATURE.match(text):
        return batched(json_records.read_json(file.text, summary), summary, batch)
    for one in registry.of_kind("text"):
        if one.reader.recognises(text) and one.is_read(summary):
            boards = one.reader.read(file)
            return batched(boards, summary, batch) if one.rows else boards
    if xml_elements.SIGNATURE.match(text) and summary.corrects():
        return xml_elements.read_xml(file.text, summary)
    return batched(read_delimited(file), summary, batch)


def _refuse_unread(head: str, file: File) -> None:
    if (known := registry.unread(head)) and file.summary.corrects():
        raise ForeignError(f"the file is {known.name}, which is not read; {known.advice}")


def gunzipped(body: bytes, most: int) -> bytes | None:
    """The body as it is, or unpacked. None if that is over `most` bytes, or the gzip is damaged."""
    if body.startswith(_GZIP):
        try:
            body = gzip.GzipFile(fileobj=io.BytesIO(body)).read(most + 1)
        except (OSError, EOFError, zlib.error):
            return None
    return body if len(body) <= most else None


def light_body(body: bytes, most: int) -> bytes | None:
    """The body with any gzip taken off, if there is sure to be no more than `most` bytes of it."""
    plain = gunzipped(body, most)
    return None if plain is None or _may_unpack(plain) else plain


def single_report(sent: bytes, content_type: str, most: int = 2**28) -> Report | None:
    """The body as one JSON report of our own, or None if it is a file for `read_reports`.

    The content counts for more than its label. A report that is wrong is refused, with the reason.
    Gzip changes nothing, up to `most` bytes unpacked.
    """
    body = gunzipped(sent, most) if sent.startswith(_GZIP) else sent
    if body is None or (not body.startswith(b"{") and _is_binary(body)):
        return None
    body = in_utf_8(body, declared_charset(content_type))
    if _LOG_START.match(body):
        return None
    if not (content_type.startswith("application/json") or _JSON_START.match(body)):
        return None
    try:
        return parse_report(body)
    except OversizeError:
        raise
    except BodyError:
        second = _NEXT_DOCUMENT.search(body)
        if (second and is_json(body[: second.start() + 1])) or _has_testers_key(body):
            return None
        raise


def _may_unpack(body: bytes) -> bool:
    return (
        body.startswith((b"PK\3\4", b"\xd0\xcf", b"PAR1\x15"))
        or bool(PACKED.match(body))
        or is_archive(body)
    )


def _is_binary(body: bytes) -> bool:
    return _may_unpack(body) or any(
        one.reader.recognises(body[:512]) for one in registry.of_kind("bytes")
    )


def _has_testers_key(body: bytes) -> bool:
    keys = "|".join(key for one in registry.of_kind("json") for key in one.reader.KEYS)
    return bool(re.search(rf'"(?:{keys})"\s*:'.encode(), body))
