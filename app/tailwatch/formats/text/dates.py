"""Dates and times as people and spreadsheets write them."""

import re
from collections.abc import Callable, Iterable
from datetime import UTC, datetime, timedelta

from tailwatch.formats.errors import FormatError, quoted
from tailwatch.formats.options import DATE_ORDERS, fixed_zone
from tailwatch.formats.summary import V0_2, Summary
from tailwatch.formats.text.zones import stated_zone, without_zone

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_MONTH_NAME = re.compile(rf"(?<![a-z])({_MONTHS.replace(' ', '|')})[a-z]*")
_FILLER = re.compile(
    r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)\b|\b(?:at|of)\b"
)
_CLOCK = re.compile(
    r"(?:(?<=\d)t|(?<!\d))(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?"
    r" ?(?:([ap])\.?m\.?)? ?((?:utc|gmt)?[+-]\d\d?:?(?:\d\d)?|z|utc|gmt)?"
)
# Forms that file names use, where a colon is not allowed.
_STAMP = re.compile(r"(\d{4})[-._]?(\d\d)[-._]?(\d\d)[-._ t]?(\d\d)[-._]?(\d\d)[-._]?(\d\d)")
_SHORT_STAMP = re.compile(r"(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)")
_DATE = re.compile(r"(\d{1,4}) ?([-/. 年]) ?(\d{1,2}) ?[-/. 月] ?(\d{1,4})[.日]?")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)

# What a cell means under each order of day, month and year that it allows.
Readings = dict[str, datetime]


class Dates:
    """Reads the times of one table, where one cell's 25/04/26 settles another's 03/04/26.

    `cells` goes through the table's times afresh.
    """

    def __init__(
        self, order: str | None, cells: Callable[[], Iterable[str]], summary: Summary
    ) -> None:
        self._given = order
        self._orders = {order} if order else None
        self._cells = cells
        self._summary = summary
        self._last: tuple[str, datetime | None] = ("", None)

    def read(self, cell: str, place: int) -> datetime | None:
        if cell != self._last[0]:
            self._last = cell, self._choose(cell, place)
        return self._last[1]

    def _choose(self, cell: str, place: int) -> datetime | None:
        found = readings(cell, self._given)
        if not found and (dashed := readings(with_dashes(cell))) and self._summary.corrects():
            found = dashed
        if not found and (zone := stated_zone(cell[:100])) and self._summary.corrects(V0_2):
            bare = readings(without_zone(cell).rstrip(" ()[]"), self._given)
            found = {order: time.replace(tzinfo=zone) for order, time in bare.items()}
        if not found:
            if cell.strip():
                self._summary.warn("a time cannot be read and is not used", place, quoted(cell))
            return None
        times = set(found.values())
        if len(times) > 1:
            if self._orders is None:
                self._orders = self._settle()
            times = {found[order] for order in self._orders & found.keys()}
        if len(times) != 1:
            choices = " or ".join(
                f"{time:%Y-%m-%d} (--date-order {order})" for order, time in found.items()
            )
            raise FormatError(f"{self._summary.place} {place}: {quoted(cell)} could be {choices}")
        return times.pop()

    def _settle(self) -> set[str]:
        orders, last = set(DATE_ORDERS), ""
        for cell in self._cells():
            if (
                cell != last
                and (found := readings(cell) or readings(without_zone(cell)))
                and "" not in found
            ):
                orders &= found.keys()
                if len(orders) <= 1:
                    break
            last = cell
        return orders


def readings(cell: str, order: str | None = None) -> Readings:
    """A spelling that leaves no doubt about the order is under the key ""."""
    text = " ".join(cell.removeprefix("'").split()) if len(cell) < 100 else ""
    try:
        if text[4:5] == "-" and text[7:8] == "-" and text[10:11] in "T " and text[13:14] in ":":
            try:
                return {"": datetime.fromisoformat(text)}
            except ValueError:
                pass
        text = text.lower()
        if time := _from_digits(text):
            return {"": time}
        return _from_words(text, order)
    except (ValueError, OverflowError):
        return {}


def with_dashes(cell: str) -> str:
    """20260304 22:52:32 as 2026-03-04 22:52:32."""
    return re.sub(r"^\s*(\d{4})(\d\d)(\d\d)(?=[ T_]\d\d?:)", r"\1-\2-\3", cell)


def short_stamp(text: str) -> datetime | None:
    """YYMMDDHHMMSS."""
    if not (match := _SHORT_STAMP.fullmatch(text)):
        return None
    year, month, day, hour, minute, second = map(int, match.groups())
    try:
        return datetime(_full_year(year), month, day, hour, minute, second)
    except ValueError:
        return None


def _from_digits(text: str) -> datetime | None:
    if match := _STAMP.fullmatch(text):
        year, month, day, hour, minute, second = map(int, match.groups())
        return datetime(year, month, day, hour, minute, second)
    if not re.fullmatch(r"\d+(?:[.,]\d+)?", text):
        return None
    number = float(text.replace(",", "."))
    if 30_000 <= number < 70_000:
        return _SPREADSHEET_EPOCH + timedelta(seconds=round(number * 86_400))
    if len(text) == 8 and 19_700_101 <= number < 21_000_000:
        return datetime.fromisoformat(text)
    for per_second in 1, 1e3, 1e6, 1e9:
        if 9e8 <= number / per_second < 4e9:
            return datetime.fromtimestamp(number / per_second, UTC)
    return short_stamp(text)


def _from_words(text: str, given: str | None) -> Readings:
    clock = _CLOCK.search(text)
    if clock:
        text = f"{text[: clock.start()]} {text[clock.end() :]}"
    found = {}
    for order, (year, month, day) in _calendar_days(_FILLER.sub("", text).strip(" ,"), given):
        try:
            date = datetime(_full_year(year), month, day)
        except ValueError:
            continue
        found[order] = _at(date, clock) if clock else date
    return found


def _calendar_days(text: str, given: str | None) -> list[tuple[str, tuple[int, int, int]]]:
    if name := _MONTH_NAME.search(text):
        rest = re.fullmatch(r"\W*(\d+)\W+(\d+)\W*", text.replace(name[0], " "))
        if not rest:
            return []
        year_first = len(rest[1]) == 4 or (given == "ymd" and len(rest[2]) < 4)
        year, day = (rest[1], rest[2]) if year_first else (rest[2], rest[1])
        return [("", (int(year), _MONTHS.index(name[1]) // 4 + 1, int(day)))]
    if not (match := _DATE.fullmatch(text)):
        return []
    a, b, c = int(match[1]), int(match[3]), int(match[4])
    days = {"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)}
    if len(match[1]) == 4:
        return [("", days["ymd"])]
    if given:
        return [(given, days[given])]
    # Nobody writes the month first with dots, and a short year comes first only with dashes.
    orders = ["dmy"] if match[2] == "." else ["dmy", "mdy"]
    if match[2] == "-" and len(match[1]) == len(match[4]) == 2:
        orders.append("ymd")
    return [(order, days[order]) for order in orders]


def _at(date: datetime, clock: re.Match[str]) -> datetime:
    hour, minute, second, fraction, half, zone = clock.groups("")
    return date.replace(
        hour=int(hour) % 12 + 12 * (half == "p") if half else int(hour),
        minute=int(minute),
        second=int(second or 0),
        microsecond=int(fraction[:6].ljust(6, "0")),
        tzinfo=fixed_zone(zone),
    )


def _full_year(year: int) -> int:
    return year if year >= 100 else year + (2000 if year < 70 else 1900)
