"""The rows of a wide table that are not parts: limits, units, statistics, its header again."""

from collections import deque
from itertools import takewhile

from tailwatch.formats.errors import FormatError, quoted
from tailwatch.formats.summary import V0_2
from tailwatch.formats.tables.cells import Table
from tailwatch.formats.tables.header_row import Cells, first_word, is_unit_row, tolerance_label
from tailwatch.formats.tables.headers import key
from tailwatch.formats.tables.limits import Limits
from tailwatch.formats.tables.summaries import IN_SUMMARY, begins_summary, is_total
from tailwatch.formats.text.numerals import is_numeric

_REASONS = {"statistic": "a row of statistics", "other": "a labelled row that is not a part"}


class LabelRows:
    def __init__(self, table: Table) -> None:
        self._table = table
        self._rows = {label: [""] * table.width for label in ("lower", "upper", "unit")}
        self._titles: dict[str, str] = {}
        self.in_summary = False
        self._current: list[tuple[float, float, str]] = []
        self._started = False
        self.unused_line = 0
        self._band = _Band(table)
        self._expected: deque[str | None] = deque()
        for line, cells in table.above:
            if table.layout.labels.of(cells) in ("lower", "upper", "unit") or tolerance_label(
                cells
            ):
                self.take(cells + [""] * table.width, line)
        self._expected += self._band.labels

    @property
    def are_over(self) -> bool:
        """Whether the parts have begun."""
        return self._started and not self._expected

    def take(self, cells: Cells, line: int) -> bool:
        table, tests = self._table, self._table.layout.tests
        like_header = cells[0] == table.layout.header[0] or not is_numeric(cells[tests[0]])
        if like_header and table.is_header(cells, line):
            self.in_summary = False
            if table.summary.corrects():
                self._expected, self._started = deque(self._band.labels), False
            return True
        if self._started and like_header and begins_summary(cells):
            self.in_summary = table.summary.corrects(V0_2)
        if self.in_summary and not table.preamble.take(cells, line):
            table.summary.leave_out(IN_SUMMARY, line, sum(is_numeric(cells[at]) for at in tests))
        if self.in_summary:
            return True
        by_place = self._expected.popleft() if self._expected else None
        label = table.layout.labels.of(cells)
        if not label and by_place and not self._band.is_part(cells):
            label = by_place
        if not label and self._is_total(cells):
            label = "statistic"
        if not label and not self._started and is_unit_row(cells):
            label = "unit"
        if not label:
            return table.preamble.take(cells, line)
        word = first_word(cells)
        if not self._started and label in _REASONS and (role := tolerance_label(cells)):
            label, self._rows[role] = role, cells
        # Above the boards, Min and Max are limits. Below them they are what was found.
        if label in self._rows and not (self._started and key(word)[:3] in ("min", "max")):
            self._rows[label], self._current, self.unused_line = cells, [], line
            self._titles[label] = next(filter(str.strip, cells), "")
        else:
            count = sum(is_numeric(cells[at]) for at in tests)
            reason = _REASONS.get(label, _REASONS["statistic"])
            table.summary.leave_out(reason, line, count, quoted(word) if word else "")
        return True

    def _is_total(self, cells: Cells) -> bool:
        fields = self._table.layout.fields
        names_parts = 0 in (fields.get("serial"), fields.get("time"), fields.get("date"))
        return names_parts and is_total(cells[0]) and self._table.summary.corrects(V0_2)

    def current(self) -> list[tuple[float, float, str]]:
        """Each test's lower limit, upper limit and unit."""
        if not self._current:
            table, line = self._table, self.unused_line
            limits, none = Limits(self._titles, table.numerals, table.summary), [""] * table.width
            *sides, units = (self._rows.get(n, none) for n in (*limits.roles, "nominal", "unit"))
            written = {
                at: (*(row[at] for row in sides), table.name(units[at]).strip("[]()"))
                for at in table.layout.tests
            }
            limits.settle((line, one, table.layout.first_cell(at)) for at, one in written.items())
            self._current = [(*limits.read(one, line), one[-1]) for one in written.values()]
        self._started, self.unused_line = True, 0
        return self._current


class _Band:
    """The rows between the header and the first part, where no known label says what they are.

    They show by lacking the serial, site or time that the parts have. `labels` has one for each.
    """

    def __init__(self, table: Table) -> None:
        self._table, layout = table, table.layout
        self._ids = [layout.fields[f] for f in ("serial", "position", "time") if f in layout.fields]
        rows = [(line, cells + [""] * table.width) for line, cells in table.below]
        rows = [row for row in rows if not table.preamble.is_like(row[1])]
        plain = [cells for _, cells in rows if not layout.labels.of(cells)]
        # Where parts have numbers, a word is a label.
        self._counted = [at for at in self._ids if _is_mostly_counted([row[at] for row in plain])]
        band = list(takewhile(lambda row: not self.is_part(row[1]), rows))
        self._parts = [cells for _, cells in rows[len(band) :] if not layout.labels.of(cells)]
        self.labels: list[str | None] = []
        if self._ids and 2 * sum(map(self.is_part, self._parts)) > len(self._parts):
            self._label(band)

    def is_part(self, cells: Cells) -> bool:
        if self._table.layout.labels.of(cells):
            return False
        filled = [at for at in self._ids if cells[at].strip()]
        if len(filled) == 1 and not any(map(str.isdigit, cells[filled[0]])):
            return filled[0] not in self._counted
        return bool(filled)

    def _label(self, band: list[tuple[int, Cells]]) -> None:
        layout = self._table.layout
        known = [
            layout.labels.of(cells) or ("unit" if is_unit_row(cells) else None) for _, cells in band
        ]
        labels, bare = list(known), []
        for at, (_, cells) in enumerate(band):
            if known[at]:
                continue
            if any(cells[column].strip() for column in self._ids):
                labels[at] = "other"
            elif any(is_numeric(cells[column]) for column in layout.tests):
                bare.append(at)
            elif "unit" not in labels:
                labels[at] = "unit"
        if bare and {"lower", "upper"}.isdisjoint(known):
            found = self._bare([band[at] for at in bare], "unit" in labels)
            for at, label in zip(bare, found, strict=False):
                labels[at] = label
        if labels != known and self._table.summary.corrects():
            self.labels = labels

    def _bare(self, rows: list[tuple[int, Cells]], has_units: bool) -> list[str]:
        """Beside a row of units they are no parts. Elsewhere they are limits if they look it."""
        if len(rows) == 2:
            (line, first), (_, second) = rows
            for lower, upper in (first, second), (second, first):
                if self._are_limits(lower, upper, line, has_units):
                    return ["lower", "upper"] if lower is first else ["upper", "lower"]
        if has_units and len(rows) > 1 and self._table.summary.corrects():
            raise FormatError(
                f"{self._table.summary.place} {rows[0][0]}: {len(rows)} rows under the header have"
                " no serial, and are not plainly limits; label them LSL and USL, or remove them"
            )
        return ["other"] if has_units else []

    def _are_limits(self, lower: Cells, upper: Cells, line: int, has_units: bool) -> bool:
        number, inside, outside, pairs = self._table.number, 0, 0, 0
        for at in self._table.layout.tests[:200]:
            low, high = number(lower[at], line), number(upper[at], line)
            if low is None or high is None:
                continue
            if low > high:
                return False
            pairs += 1
            for value in (number(row[at], line) for row in self._parts[:20]):
                is_inside = value is not None and low <= value <= high
                inside, outside = inside + is_inside, outside + (not is_inside)
        return has_units or (pairs > 0 and inside > 4 * outside)


def _is_mostly_counted(cells: list[str]) -> bool:
    """Whether the cells hold digits, from the first that does."""
    counted = [any(map(str.isdigit, cell)) for cell in cells if cell.strip()]
    return any(counted) and all(counted[counted.index(True) :][:3])
