"""The serial, product, lot and time that lines of keys and values above a header give."""

import re
from datetime import datetime, tzinfo

from tailwatch.formats.boards import clean_name
from tailwatch.formats.errors import quoted
from tailwatch.formats.summary import Summary
from tailwatch.formats.tables.header_row import Cells, extent
from tailwatch.formats.tables.headers import MORE_VERDICT_NAMES, NAMES, VERDICT_NAMES, VERDICTS, key
from tailwatch.formats.text.dates import readings, with_dashes
from tailwatch.formats.text.zones import stated_zone

# These head a column well enough, but above a table they could be about anything.
_VAGUE = {"id", "part", "board", "device", "sampleid", "ts", "charge", "pos"}
_MORE = {
    "serial": "uutsn boardserialnumber pcbserial pcbaserial traceabilitynumber traceabilityno",
    "product": "uutpartnumber productnumber partname devicename",
    "lot": "datalogforlotnumber lotname",
    "time": "testdateandtime dateandtime beginningtime teststart started start",
}
# Each key's field, and its rank among the keys for that field.
_KEYS = {
    name: (field, rank)
    for field in ("serial", "product", "lot", "position", "time", "date")
    for rank, name in enumerate([*NAMES[field], *_MORE.get(field, "").split()])
    if name not in _VAGUE
} | dict.fromkeys((*VERDICT_NAMES, *MORE_VERDICT_NAMES), ("verdict", 0))
_KEYS |= dict.fromkeys(("timezone", "utcoffset"), ("zone", 0))
_IN_ONE_CELL = re.compile(r"([^:=;\t]{1,60})[:=;\t](.*)", re.DOTALL)


class Preamble:
    """Files that are joined end to end each bring their own, which `take` follows.

    `wanted` is the fields to take. `unused` is the lines that give none.
    """

    def __init__(
        self,
        rows: list[tuple[int, Cells]],
        wanted: set[str],
        width: int,
        date_order: str | None,
        summary: Summary,
    ) -> None:
        self.serial = self.product = self.lot = self.position = ""
        self.time: datetime | None = None
        self.zone: tzinfo | None = None
        self.passed: bool | None = None
        self._wanted, self._width, self._order, self._summary = wanted, width, date_order, summary
        self._facts: dict[str, tuple[int, str]] = {}
        self._keys_above: Cells = []
        self._is_stale = False
        self.unused = [line for line, cells in rows if not self._note(cells, line)]
        # How each line begins, to know it again.
        self.starts = {start_of(cells) for _, cells in rows} - {""}
        self.close()

    def take(self, cells: Cells, line: int) -> bool:
        """Whether a row among the data is a line of the next file's preamble."""
        if not (self._keys_above or self.is_like(cells)) or not self._summary.corrects():
            return False
        if self._is_stale:
            self._facts, self._is_stale = {}, False
        self._note(cells, line)
        self._settle(line)
        return True

    def is_like(self, cells: Cells) -> bool:
        """Whether the row begins as a line of the preamble did, and is too short for data."""
        if not self.starts or (start := start_of(cells)) not in self.starts:
            return False
        return extent(cells) < min(self._width, 3) or (extent(cells) < 3 and key(start) in _KEYS)

    def close(self) -> None:
        """A header has come, so any more keys are another file's."""
        self._is_stale, self._keys_above = True, []

    def _note(self, cells: Cells, line: int) -> bool:
        used = False
        for name, text in self._pairs([clean_name(cell) for cell in cells[:100]]):
            field, rank = _KEYS.get(key(name), ("", 0))
            if field in ("zone", "time", "date"):
                zone = stated_zone(text[:100] if field == "zone" else name)
                self.zone, used = zone or self.zone, used or (bool(zone) and field == "zone")
            if field in self._wanted and self._suits(field, text) and self._summary.corrects():
                used = True
                if rank < self._facts.get(field, (1000, ""))[0]:
                    self._facts[field] = rank, text
        if used:
            self._settle(line)
        return used or bool(self._keys_above)

    def _pairs(self, cells: Cells) -> list[tuple[str, str]]:
        """From "Lot: K7" in a cell, from a key and the cell after it, or from a row of keys."""
        keys, self._keys_above = self._keys_above, []
        if keys:
            return list(zip(keys, cells, strict=False))
        pairs = []
        for cell, after in zip(cells, [*cells[1:], ""], strict=True):
            joined = _IN_ONE_CELL.fullmatch(cell)
            if joined and joined[2].strip():
                pairs.append((joined[1], joined[2].strip()))
            elif key(cell) in _KEYS:
                if key(after) in _KEYS and not any(map(str.isdigit, "".join(cells))):
                    self._keys_above = cells
                    return []
                pairs.append((cell, after))
        return pairs

    def _suits(self, field: str, text: str) -> bool:
        if field in ("time", "date"):
            # "Test time" is as often a duration.
            is_clock = field == "time" and re.fullmatch(r"\d\d?:\d\d.{0,16}", text)
            return len(text) > 4 and bool(
                is_clock or (len(text) > 5 and readings(with_dashes(text)))
            )
        if field == "verdict":
            return key(text) in VERDICTS
        return text.isdecimal() if field == "position" else key(text) not in ("", "na", "none")

    def _settle(self, line: int) -> None:
        facts = {field: text for field, (_, text) in self._facts.items()}
        self.serial, self.product, self.lot, self.position, date, time = (
            facts.get(field, "")
            for field in ("serial", "product", "lot", "position", "date", "time")
        )
        self.passed = VERDICTS.get(key(facts.get("verdict", "")))
        texts = time, f"{date.removesuffix('T00:00:00')} {time}", date
        found = next(filter(None, (readings(with_dashes(one), self._order) for one in texts)), {})
        times = set(found.values())
        if len(times) > 1:
            warning = "a date above the header can be read two ways, and is not used (--date-order)"
            self._summary.warn(warning, line, quoted(date or time))
        self.time = times.pop() if len(times) == 1 else None
        if self.time and not self.time.tzinfo:
            self.time = self.time.replace(tzinfo=self.zone)


def start_of(cells: Cells) -> str:
    """A line's key, which is the same in every file from one tester."""
    joined = _IN_ONE_CELL.match(cells[0]) if not cells[0].isalnum() else None
    return (joined[1] if joined else cells[0]).strip()
