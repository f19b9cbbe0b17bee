"""What a report's id says of the file that it comes from, so that no file counts twice.

A report's own id comes from what was read, which other choices or a better reader would change. So
it travels with a mark of the file's bytes and of how they were read. The service takes a file's
reports only under the reading that it met first. An id is written

    OWN~file:BYTES-READING~FORMER~~FORMER

and `former_ids.py` says what the rest is for. Version 0.2 also takes the own id from before a "~".
"""

import re
from copy import copy
from hashlib import blake2b
from typing import NamedTuple

from tailwatch.formats.content import CHUNK
from tailwatch.formats.file import File
from tailwatch.formats.identity import DERIVED
from tailwatch.formats.options import ReadOptions
from tailwatch.installation import VERSION

# A former id counts if any release stored it, or only if version 0.1 did.
FORMERLY, IF_FIRST_RELEASE = "~", "~~"
_MOST_FORMERS = 4
_MARK = re.compile(r"~file:([0-9a-f]{32})-([0-9a-f]{4})")
_FORMER = re.compile(rf"(~~?)({DERIVED}[^~]+)")


class Origin(NamedTuple):
    """`reading` is below 65,536. Each former id comes with whether only version 0.1's counts."""

    file: str = ""
    reading: int = 0
    formers: tuple[tuple[str, bool], ...] = ()


def mark_of(file: File) -> str:
    """Of a file that is being read. Each sheet of a workbook is a file of its own."""
    digest, stream = blake2b(digest_size=16), copy(file.content).open()
    while chunk := stream.read(CHUNK):
        digest.update(chunk)
    digest.update(file.summary.sheet.encode(errors="replace"))
    return f"~file:{digest.hexdigest()}-{reading_of(file.options)}"


def reading_of(options: ReadOptions) -> str:
    """The same wherever the same bytes are sure to give the same reports."""
    choices = sorted(item for item in options.choices.items() if item[0] != "sheet")
    return blake2b(ascii((VERSION, choices)).encode(), digest_size=2).hexdigest()


def own_and_origin(report_id: str) -> tuple[str, Origin]:
    if not report_id.startswith(DERIVED):
        return report_id, Origin()
    found = _FORMER.findall(report_id)[:_MOST_FORMERS]
    formers = tuple((former, sign == IF_FIRST_RELEASE) for sign, former in found)
    mark = _MARK.search(report_id)
    origin = Origin(mark[1], int(mark[2], 16), formers) if mark else Origin(formers=formers)
    return report_id.partition("~")[0], origin
