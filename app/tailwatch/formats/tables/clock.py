"""A row's time, from the columns that hold it or its pieces, in the zone that the table states."""

import re
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from functools import lru_cache
from operator import itemgetter

from tailwatch.formats.errors import quoted
from tailwatch.formats.summary import V0_2, Summary
from tailwatch.formats.tables.header_row import Cells
from tailwatch.formats.tables.preamble import Preamble
from tailwatch.formats.text.dates import Dates, readings
from tailwatch.formats.text.numerals import is_numeric
from tailwatch.formats.text.zones import names_a_zone, stated_zone

PIECES = {
    "year": ("year", "yyyy", "yr"),
    "month": ("month", "mon"),
    "day": ("day", "dd"),
    "hour": ("hour", "hours", "hr", "hh"),
    "minute": ("minute", "minutes", "min"),
    "second": ("second", "seconds", "sec", "ss"),
    "millis": ("ms", "msec", "millis", "millisecond", "milliseconds"),
    "zone": ("timezone", "tz", "utcoffset"),
}
_TIME_OF_DAY = re.compile(r"(?i)\s*\d\d?:\d\d(?::\d\d(?:[.,:]\d+)?)?(?: ?[ap]m)?\s*")
_COLON_MILLIS = re.compile(r"(?<=\d:\d\d:\d\d):(?=\d{3}\b)")
_HALF_DAY = timedelta(hours=12)


def is_time_of_day(cells: list[str]) -> bool:
    return 2 * sum(bool(_TIME_OF_DAY.fullmatch(cell)) for cell in cells) > len(cells)


class Clock:
    """`fields` has the columns of the date, the time and any `PIECES`. `rows` goes through afresh.

    A column with only the time of day takes its date from above the header, if `is_dated_above`.
    """

    def __init__(
        self,
        header: Cells,
        fields: dict[str, int],
        rows: Callable[[], Iterator[Cells]],
        preamble: Preamble,
        is_dated_above: bool,
        order: str | None,
        summary: Summary,
    ) -> None:
        self._whole = itemgetter(*(fields.get(name, -1) for name in ("date", "time")))
        self._pieces = itemgetter(*(fields.get(name, -1) for name in PIECES))
        self._has_pieces = not fields.keys().isdisjoint(PIECES)
        self._preamble, self._is_dated_above, self._summary = preamble, is_dated_above, summary
        self._dates = Dates(order, lambda: map(self._text, rows()), summary)
        self._last: tuple[datetime | None, datetime] | None = None
        titles = " ".join(header[fields[name]] for name in ("time", "date") if name in fields)
        self._zone = stated_zone(titles)
        if self._zone is None and names_a_zone(titles):
            warning = "a header names a zone that may be one of several, and is not used"
            summary.warn(f"{warning} (see --timezone)", example=quoted(titles))

    def read(self, cells: Cells, line: int) -> datetime | None:
        time, zone = self._dates.read(self._text(cells), line), self._zone or self._preamble.zone
        if time is None:
            return None
        if self._has_pieces:
            *_, millis, own_zone = map(str.strip, self._pieces(cells))
            zone = stated_zone(own_zone) or zone
            if millis.isdecimal() and len(millis) <= 3 and not time.microsecond:
                time = time.replace(microsecond=1000 * int(millis))
        if self._is_dated_above and (start := self._preamble.time):
            zone, time = zone or start.tzinfo, self._past_midnights(time, start)
        return time.replace(tzinfo=zone) if zone and not time.tzinfo else time

    def _past_midnights(self, time: datetime, start: datetime) -> datetime:
        last = self._last[1] if self._last and self._last[0] == start else start
        days = (last.replace(tzinfo=None) + _HALF_DAY - time.replace(tzinfo=None)).days
        if days > 0 and time.year < 9000:
            time += timedelta(days)
        self._last = start, time
        return time

    def _text(self, cells: Cells) -> str:
        date, time = self._whole(cells)
        if self._has_pieces:
            year, month, day, hour, minute, second, *_ = map(str.strip, self._pieces(cells))
            date = f"{year}/{month}/{day}" if year else date
            time = f"{hour}:{minute:0>2}:{second or 0:0>2}" if hour else time
        if self._is_dated_above and time and (start := self._preamble.time):
            date = start.date().isoformat()
        if time.count(":") == 3 and _COLON_MILLIS.search(time) and self._summary.corrects(V0_2):
            time = _COLON_MILLIS.sub(".", time)
        return _joined(date, time) if date and time else date or time


@lru_cache(maxsize=16)
def _joined(date: str, time: str) -> str:
    if readings(time) and not is_numeric(time):
        return time
    return f"{date.removesuffix('T00:00:00')} {time}"
