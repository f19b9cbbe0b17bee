"""What a user can tell the readers that a file does not say itself."""

import io
import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo

from tailwatch.formats.errors import FormatError, quoted

FIELDS = ("time", "product", "lot", "serial", "position", "test", "value", "lower", "upper", "unit")
TOLERANCES = ("nominal", "plus", "minus", "tolerance")
MAPPABLE = (*FIELDS, "date", "result", *TOLERANCES, "measured", "skip")
# The options that say how a file is read.
CHOICES = ("column", "decimal", "date_order", "encoding", "timezone", "sheet", "product", "lot")
DECIMAL_MARKS = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}
DATE_ORDERS = ("dmy", "mdy", "ymd")


@dataclass(frozen=True)
class ReadOptions:
    """Each field but the last is a flag of the same name. A bad one raises `FormatError`.

    Attributes:
        column: "FIELD=HEADER" pairs, for a table whose headers are not the usual ones.
        decimal: "point" or "comma", for a table whose numbers all look like 1,234.
        date_order: "dmy", "mdy" or "ymd", for a table whose dates all look like 03/04/26.
        encoding: the code page of text that is not Unicode.
        timezone: the zone of times that state none: a name, an offset or "local". By default UTC.
        sheet: the sheet of a workbook, by name or by number from 1.
        product: the product of every value, in place of the file's.
        lot: the lot of every value, in place of the file's.
        max_unpacked_mb: how large a compressed file may become.
        is_column_saved: `column` was saved for the source, and a table need not have them all.
    """

    column: tuple[str, ...] = ()
    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    timezone: str | None = None
    sheet: str | None = None
    product: str | None = None
    lot: str | None = None
    max_unpacked_mb: float = 1024
    is_column_saved: bool = False

    def __post_init__(self) -> None:
        _ = self.mapping, self.zone
        if self.decimal is not None and self.decimal not in DECIMAL_MARKS:
            raise _refusal("decimal", "point or comma", self.decimal)
        if self.date_order is not None and self.date_order not in DATE_ORDERS:
            raise _refusal("date-order", "dmy, mdy or ymd", self.date_order)
        if not self.max_unpacked_mb > 0:
            raise _refusal("max-unpacked-mb", "a positive number", str(self.max_unpacked_mb))
        if self.encoding is not None:
            try:
                io.TextIOWrapper(io.BytesIO(b"test"), self.encoding, "replace").read()
            except (LookupError, ValueError):
                raise _refusal("encoding", "a name such as cp1252", self.encoding) from None

    @property
    def choices(self) -> dict[str, Any]:
        """Those that have been made."""
        made = {name: getattr(self, name) for name in CHOICES}
        return {name: choice for name, choice in made.items() if choice not in (None, ())}

    def over(self, saved: dict[str, Any]) -> "ReadOptions":
        """With the choices that are saved for a source, wherever these make none."""
        rest = {name: saved[name] for name in CHOICES if name in saved.keys() - self.choices.keys()}
        if "column" in rest:
            rest |= {"column": tuple(rest["column"]), "is_column_saved": True}
        return replace(self, **rest)

    @cached_property
    def mapping(self) -> list[tuple[str, str]]:
        """`column` as (field, header) pairs."""
        pairs = []
        for pair in self.column:
            field, equals, header = pair.partition("=")
            if not equals or field.strip().lower() not in MAPPABLE:
                raise _refusal("column", f"FIELD=HEADER, FIELD one of {', '.join(MAPPABLE)}", pair)
            pairs.append((field.strip().lower(), header.strip()))
        return pairs

    @cached_property
    def zone(self) -> tzinfo | None:
        """None stands for this machine's zone."""
        if self.timezone is None:
            return UTC
        if self.timezone.lower() == "local":
            return None
        try:
            return fixed_zone(self.timezone) or ZoneInfo(self.timezone)
        except (KeyError, ValueError, OSError):
            expected = "a zone such as Europe/Paris, +02:00 or local"
            raise _refusal("timezone", expected, self.timezone) from None

    def zoned(self, time: datetime) -> datetime:
        if time.tzinfo:
            return time
        return time.replace(tzinfo=self.zone) if self.zone else time.astimezone()


def fixed_zone(text: str) -> tzinfo | None:
    """The zone that "Z", "UTC", "+02:00" or "GMT-5" spells."""
    text = text.strip().upper()
    if text in ("Z", "UTC", "GMT"):
        return UTC
    if match := re.fullmatch(r"(?:UTC|GMT)?([+-])([01]?\d):?([0-5]\d)?", text):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    return None


def _refusal(flag: str, expected: str, got: str) -> FormatError:
    return FormatError(f"--{flag}: expected {expected}, got {quoted(got)}")
