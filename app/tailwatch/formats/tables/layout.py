"""What each column of a table holds, judged from its header and first rows."""

import re
from collections import defaultdict
from itertools import pairwise

from tailwatch.formats.boards import clean_name
from tailwatch.formats.errors import ForeignError, FormatError, NoTableError, listed, quoted
from tailwatch.formats.options import ReadOptions
from tailwatch.formats.summary import V0_2, Column, Summary
from tailwatch.formats.tables.clock import PIECES
from tailwatch.formats.tables.counters import is_counter
from tailwatch.formats.tables.doubts import doubt_of_wide, further_doubt
from tailwatch.formats.tables.header_row import (
    Cells,
    Labels,
    extent,
    is_unit_row,
    long_header,
)
from tailwatch.formats.tables.headers import (
    ABOUT_THE_BOARD,
    MORE_VERDICT_NAMES,
    NAMES,
    NEVER_MEASURED,
    VERDICT_NAMES,
    VERDICTS,
    key,
    tolerance_role,
)
from tailwatch.formats.tables.headings import wide_heading
from tailwatch.formats.tables.preamble import start_of
from tailwatch.formats.text.dates import readings
from tailwatch.formats.text.numerals import has_trailing_minus, is_numeric

_VERDICTS = {*VERDICTS, "true", "false"}
_LIMITS = {*NAMES["lower"], *NAMES["upper"]}
_BOOKKEEPING = {*NAMES["skip"], *NAMES["unit"], *ABOUT_THE_BOARD}
_FRACTION = re.compile(r"\s*[+-]?\d*[.,]0*[1-9]\d*(?:[eE]-\d+)?\s*")


class Layout:
    """A long table has a "value" among its `fields`. A wide one has a column for each of `tests`.

    Attributes:
        header_index: the header's place in the sample, or -1 when there is none.
        name_parts: the columns that name a long table's test, when it takes more than one.
        doubts: warnings, each with its example.
    """

    def __init__(self, sample: list[Cells], options: ReadOptions, summary: Summary) -> None:
        """`sample` is the first rows that are not empty."""
        if not sample:
            raise NoTableError
        self._corrects = summary.corrects
        self.labels = Labels(sample, summary)
        index = long_header(sample, options)
        self.header_index, header = (
            wide_heading(sample, self.labels, options, summary)
            if index is None
            else (index, sample[index])
        )
        self.header = list(map(clean_name, header)) or _numbered_header(sample)
        self.fields: dict[str, int] = {}
        self.tests: list[int] = []
        self.name_parts: list[int] = []
        self.statuses: list[int] = []
        self.doubts: dict[str, str] = {}
        self._keys = list(map(key, self.header))
        self._free = list(range(len(self.header)))
        body = self._body(sample)
        self._sample([row for row in body if list(map(clean_name, row)) != self.header])
        try:
            unused = self._map_columns(sample[: self.header_index], options)
            if self.tests and not options.column:
                self._refuse_doubtful(bool(header))
            self._check_for_mixed_tests(unused)
        finally:
            summary.columns = self.columns()

    def columns(self) -> list[Column]:
        roles = dict.fromkeys(self.tests, "measured") | dict.fromkeys(self.name_parts, "test")
        roles |= {at: "time" if name in PIECES else name for name, at in self.fields.items()}
        return [
            Column(header, roles.get(at, "skip"), [clean_name(one[:60]) for one in cells[:3]])
            for at, (header, cells) in enumerate(zip(self.header, self._columns, strict=True))
            if header or cells
        ]

    def cells_of(self, field: str) -> list[str]:
        """Those in the sample that are not empty."""
        return self._columns[self.fields[field]] if field in self.fields else []

    def first_cell(self, at: int) -> str:
        return next(iter(self._columns[at]), "")

    def _map_columns(self, above: list[Cells], options: ReadOptions) -> list[int]:
        """Returns those that hold something and have no use."""
        self._map_by_option(options)
        if not self.tests:
            self._map_by_name("test", "value")
        if not self._names_its_tests():
            self._sample([r for r in self._rows if not (self.labels.of(r) or is_unit_row(r))])
        aside = [] if "test" in self.fields else self._set_aside(above)
        self._map_by_name("time", "date", "serial", "position", "product", "lot")
        self._map_pieces_of_time()
        if "test" in self.fields or self._has_one_test():
            self.tests = []
            self._map_by_name("lower", "upper", "unit")
            self._map_tolerances()
        else:
            self._take_wide_tests()
        self._map_verdicts()
        unused = [at for at in self._free if self._columns[at]]
        if ignored := sorted(at for at in unused + aside if self._columns[at]):
            names = [self.header[at] or f"column {at + 1}" for at in ignored]
            self.doubts["columns not used (see --column)"] = listed(names)
        return unused

    def _refuse_doubtful(self, has_header: bool) -> None:
        shape = self.header * has_header, self.tests, self._rows
        doubt = doubt_of_wide(*shape)
        if not (doubt and self._corrects()):
            doubt = further_doubt(*shape, not {"serial", "time", "date"}.isdisjoint(self.fields))
            if not (doubt and self._corrects(V0_2)):
                return
        raise ForeignError(f"this does not look like a table of measurements: {doubt}")

    def _map_pieces_of_time(self) -> None:
        found = {
            piece: at
            for at in reversed(self._free)
            for piece, names in PIECES.items()
            if self._keys[at] in names
            and (piece == "zone" or not self._has_fractions(at) or piece == "second")
        }
        wanted = []
        if "date" not in self.fields and {"year", "month", "day"} <= found.keys():
            wanted += ["year", "month", "day"]
        has_day = bool(wanted) or "date" in self.fields
        if has_day and "time" not in self.fields and {"hour", "minute"} <= found.keys():
            wanted += ["hour", "minute", "second"]
        if has_day or "time" in self.fields:
            wanted += ["millis", "zone"]
        pieces = {piece: found[piece] for piece in wanted if piece in found}
        if 0 < len(pieces) < len(self._free) + ("value" in self.fields) and self._corrects(V0_2):
            self.fields |= pieces
            self._free = [at for at in self._free if at not in pieces.values()]

    def _map_tolerances(self) -> None:
        for at in list(self._free):
            if (role := tolerance_role(self.header[at])) and role not in self.fields:
                self.fields[role] = at
                self._free.remove(at)

    def _map_verdicts(self) -> None:
        """The first of the `statuses` gives the verdict. Any may say that a step was not run."""
        named = [at for at in self._free if self._keys[at] in VERDICT_NAMES | MORE_VERDICT_NAMES]
        if "position" in self.fields:  # An overall result may then be the panel's.
            named.sort(key=lambda at: self._keys[at] in ("overallresult", "finalresult"))
        self.statuses = [*([self.fields["result"]] if "result" in self.fields else []), *named]
        if self.statuses:
            self.fields["result"] = self.statuses[0]
            self._free = [at for at in self._free if at != self.statuses[0]]

    def _body(self, sample: list[Cells]) -> list[Cells]:
        """The rows below the header, less the preambles of any files that are joined on."""
        above, below = sample[: max(self.header_index, 0)], sample[self.header_index + 1 :]
        if not above or sample[self.header_index] not in below:
            return below
        starts = {start_of(row) for row in sample[: self.header_index + 1]} - {""}
        return [
            row for row in below if start_of(row) not in starts or not self._corrects()
        ] or below

    def _set_aside(self, above: list[Cells]) -> list[int]:
        """A wide table's columns that pass for a test or a field, and are neither."""
        found = [at for at in self._free if self._keys[at] in NEVER_MEASURED]
        if "listoffailingtests" in self._keys:
            # In a PDCA export the site is the factory, and "Parametric" stands over the first test.
            titles = [list(map(key, row)) for row in above]
            first = next((row.index("parametric") for row in titles if "parametric" in row), 0)
            known = ABOUT_THE_BOARD - {"site"}
            before = range(min(first, self._keys.index("listoffailingtests")))
            found += [at for at in self._free if at in before and self._keys[at] not in known]
            found += [at for at in self._free if self._keys[at] == "site"]
        counters = [at for at in self._free if self._counts_parts(at)]
        if len({*found}) == len(self._free) or not (found or counters) or not self._corrects():
            return []
        self._free = [at for at in self._free if at not in found + counters]
        if counters and {*NAMES["serial"]}.isdisjoint(self._keys):
            self.fields.setdefault("serial", counters.pop())
        return list({*found, *counters})

    def _counts_parts(self, at: int) -> bool:
        """Whether a column such as "Part No" numbers the parts, and does not name their product."""
        if self._keys[at] not in ("partno", "partnumber"):
            return False
        cells = [cell.strip().removesuffix(".0") for cell in self._columns[at]]
        is_short = all(cell.isdecimal() and len(cell) <= 5 for cell in cells)
        steps = [int(later) - int(one) for one, later in pairwise(cells)] if is_short else []
        return cells == ["1"] or 2 * sum(step > 0 for step in steps) > len(steps) > 0

    def _sample(self, rows: list[Cells]) -> None:
        self._rows = [row + [""] * (len(self.header) - len(row)) for row in rows]
        self._columns = [
            [row[at] for row in self._rows if row[at].strip()] for at in range(len(self.header))
        ]

    def _map_by_option(self, options: ReadOptions) -> None:
        for name, header in options.mapping:
            matches = [at for at in self._free if self.header[at] == header]
            matches = matches or [at for at in self._free if self._keys[at] == key(header)]
            if not matches:
                raise FormatError(
                    f"--column {name}={quoted(header)}: no such column among {listed(self.header)}"
                )
            self._free.remove(matches[0])
            if name == "test" and name in self.fields:
                self.name_parts = [*(self.name_parts or [self.fields[name]]), matches[0]]
            elif name == "measured":
                self.tests.append(matches[0])
            elif name != "skip":
                self.fields[name] = matches[0]

    def _map_by_name(self, *names: str) -> None:
        for name in (name for name in names if name not in self.fields):
            matches = [at for at in self._free if self._keys[at] in NAMES[name]]
            matches = [at for at in matches if self._suits(name, at)]
            matches.sort(key=lambda at: NAMES[name].index(self._keys[at]))
            if name == "value":
                # "Result" is as often a verdict as a value.
                matches.sort(key=lambda at: not self._has_numbers(at))
            if name == "time" and not matches:
                matches = [at for at in self._free[:3] if self._is_unnamed_time(at)]
                matches = matches or [at for at in self._free if self._is_worded_time(at)]
            if name in ("test", "value") and "test" in {*self.fields, name}:
                self._refuse_twins(matches)
            if matches:
                self.fields[name] = matches[0]
                self._free.remove(matches[0])

    def _refuse_twins(self, matches: list[int]) -> None:
        for at in matches[1:]:
            same_name = self.header[at] == self.header[matches[0]]
            if same_name and self._columns[at] != self._columns[matches[0]]:
                raise FormatError(f"two columns are named {quoted(self.header[at])}")

    def _suits(self, name: str, at: int) -> bool:
        column = self._columns[at]
        if name == "time" and column:
            # "Time" may be a duration, and "Test time" usually is.
            dates = sum(":" in cell or bool(readings(cell)) for cell in column)
            return dates > len(column) / 2
        if name == "test" and self._keys[at] in NAMES["value"]:
            return not all(map(is_numeric, column))
        # In a wide table, "Position" or "Charge" may well be something measured.
        wide = "test" not in self.fields and name in ("serial", "position", "product", "lot")
        return not (wide and self._has_fractions(at))

    def _has_numbers(self, at: int) -> bool:
        column = self._columns[at]
        return any(map(is_numeric, column)) or (
            any(map(has_trailing_minus, column)) and self._corrects()
        )

    def _has_fractions(self, at: int) -> bool:
        column = self._columns[at]
        return sum(bool(_FRACTION.fullmatch(cell)) for cell in column) > len(column) / 2

    def _is_unnamed_time(self, at: int) -> bool:
        cells = self._columns[at][:20] if self._keys[at] not in _BOOKKEEPING else []
        return bool(cells) and all(readings(cell) and not is_numeric(cell) for cell in cells)

    def _is_worded_time(self, at: int) -> bool:
        """Such as "Sweep Time" or "Timestamp_CET", wherever it stands."""
        name = self._keys[at]
        is_named = ("time" in name or "date" in name) and "date" not in self.fields
        return is_named and self._is_unnamed_time(at) and self._corrects(V0_2)

    def _names_its_tests(self) -> bool:
        """A column such as "Name" or "Signal" names tests only when a value column goes with it."""
        test, value = self.fields.get("test"), self.fields.get("value")
        if test is None:
            return False
        if value is not None and (
            self._has_numbers(value) or not self._columns[value] or self._keys[value] == "value"
        ):
            return True
        advice = f"no column of values among {listed(self.header)}; give --column value=HEADER"
        if not _LIMITS.isdisjoint(self._keys):
            raise FormatError(advice)
        # "Parameter" also heads the column that labels a wide table's limit rows.
        has_limit_rows = any(self.labels.of(row) in ("lower", "upper") for row in self._rows)
        if self._keys[test].startswith(("test", "param")) and not has_limit_rows:
            skip = f"--column skip={quoted(self.header[test])}"
            raise FormatError(f"{advice} or, if each column is a test, {skip}")
        self._free.append(self.fields.pop("test"))
        return False

    def _has_one_test(self) -> bool:
        """Whether a value column has at most its limits beside it."""
        value = self.fields.get("value")
        if value is None or self._keys[value] not in NAMES["value"]:
            return value is not None
        # Limits given as rows are those of a wide table, however few its columns.
        beside = [at for at in self._free if self._keys[at] in _LIMITS | set(NAMES["unit"])]
        sides = {tolerance_role(self.header[at]) for at in self._free} - {None, "nominal"}
        return self._has_numbers(value) and bool(beside or (sides and self._corrects(V0_2)))

    def _take_wide_tests(self) -> None:
        if "value" in self.fields:
            self._free.append(self.fields.pop("value"))
        if "serial" not in self.fields and self._first_column_labels_rows():
            self.fields["serial"] = 0
            self._free.remove(0)
        found = [at for at in self._free if self._is_measured(at)]
        has_readings = any(map(self._has_fractions, found))
        kept = [
            at for at in found if not is_counter(self.header[at], self._columns[at], has_readings)
        ]
        if kept != found and (kept or self.tests) and self._corrects(V0_2):
            found = kept
        self.tests = sorted(self.tests + found)
        self._free = sorted(set(self._free) - set(self.tests))
        if not self.tests:
            raise NoTableError

    def _first_column_labels_rows(self) -> bool:
        if 0 not in self._free or len(self._free) == 1 or self._has_fractions(0):
            return False
        heads_labels = self._keys[0] in ("test", "testname", "parameter") or not self.header[0]
        return heads_labels and 0 < len(set(self._columns[0])) == len(self._rows)

    def _is_measured(self, at: int) -> bool:
        if self._keys[at] in ("x", "y") and {"x", "y"} < set(self._keys) and self.fields:
            # Beside a part's id or site, whole numbers X and Y are its place on the wafer.
            return self._has_fractions(at) or {"serial", "position"}.isdisjoint(self.fields)
        if len(self.header) > 1 and (not self.header[at] or self._keys[at] in NAMES["time"]):
            return False
        if len(self.header) > 1 and self._keys[at] in _BOOKKEEPING:
            return self._has_fractions(at)
        return not self._columns[at] or self._has_numbers(at)

    def _check_for_mixed_tests(self, unused: list[int]) -> None:
        """If the column that names the tests is missed, they all pour into one stream."""
        if "test" in self.fields:
            for at in unused:
                if self._keys[at] in NAMES["test"] and not self._decides(self.fields["test"], at):
                    doubt = "if this column also tells tests apart, give --column test= for both"
                    self.doubts[doubt] = quoted(self.header[at])
            return
        numbers = self.tests or [self.fields["value"]]
        for at in unused:
            names = {cell.strip().lower() for cell in self._columns[at]}
            is_verdict = names <= _VERDICTS or self._keys[at] in VERDICT_NAMES | MORE_VERDICT_NAMES
            if len(names) < 2 or is_verdict or self._has_numbers(at):
                continue
            # Limits, in a column that was taken for a test, are fixed by the name in their row.
            has_limits = len(names) <= len(self._rows) / 2 and any(
                len(set(self._columns[other])) > 1 and self._decides(at, other) for other in numbers
            )
            if self._keys[at] not in _BOOKKEEPING and (len(numbers) == 1 or has_limits):
                raise FormatError(
                    f"column {quoted(self.header[at])} may name the tests. If so, give --column"
                    " test=HEADER and --column value=HEADER; if not, --column serial=HEADER or"
                    " --column skip=HEADER"
                )
        described = [
            self.fields[name] for name in ("lower", "upper", "unit") if name in self.fields
        ]
        if any(len(set(self._columns[at])) > 1 for at in described):
            self.doubts["no column names the tests, so all values are taken as one test"] = ""

    def _decides(self, one: int, other: int) -> bool:
        """Whether rows that agree in one column agree in the other."""
        seen = defaultdict(set)
        for row in self._rows:
            seen[row[one]].add(row[other])
        return all(len(cells) == 1 for cells in seen.values())


def _numbered_header(sample: list[Cells]) -> Cells:
    width = max(map(extent, sample))
    return ["value"] if width == 1 else [str(number + 1) for number in range(width)]
