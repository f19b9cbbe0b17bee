"""A table with a row per test and a column per device, turned into a long one.

A device's values are spread over the whole file, so they are sorted through a temporary file.
"""

import re
from array import array
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from tempfile import SpooledTemporaryFile

import msgspec

from tailwatch.formats.boards import check_board_size, clean_name, numbered
from tailwatch.formats.tables.header_row import Cells, Rows, extent
from tailwatch.formats.tables.headers import NAMES, further_label, key, row_label
from tailwatch.formats.text.numerals import Typed, is_numeric

_DEVICE = re.compile(r"(?i)(?:device|dut|uut|part|unit|board|sample|die|serial|s/?n)[ _#.:-]*(\d+)")
_SERIAL = re.compile(r"[\w-]{0,30}\d{4}[\w-]{0,30}")
_NUMBERS = ("testnum", "testnumber", "testno", "testid", "no", "nr", "number")
_BLOCK_CELLS = 20_000
_IN_MEMORY = 1 << 16


class Devices:
    """What the columns hold, if `header` is that of such a table. If not, `serials` is empty."""

    def __init__(self, header: Cells) -> None:
        self.header = header = [clean_name(cell) for cell in header]
        self._names = _names_tests(header)
        self._names.sort(key=lambda at: "#" not in header[at] and key(header[at]) not in _NUMBERS)
        labels = [row_label(cell) or further_label(cell) for cell in header]
        self._about = [labels.index(n) if n in labels else -1 for n in ("lower", "upper", "unit")]
        named = {at: m[1] for at, cell in enumerate(header) if (m := _DEVICE.fullmatch(cell))}
        if not named and max(self._about) >= 0:
            named = {at: cell for at, cell in enumerate(header) if _SERIAL.fullmatch(cell)}
        # "Device #7" is the seventh of its lot, and "SN0007" is a serial as it stands.
        self.serials = {at: n if "#" in header[at] else header[at] for at, n in named.items()}

    def long_rows(self, rows: Rows, index: int) -> Rows:
        """`index` is the header's place. Lines of keys and values go above the new header."""

        def turned() -> Iterator[tuple[int, Cells]]:
            source = rows()
            *above, (line, _) = islice(source, index + 1)
            with SpooledTemporaryFile(_IN_MEMORY) as spool:
                tests, notes = list[tuple[int, Cells]](), list[tuple[int, Cells]]()
                offsets = array("q", [0])
                for block in self._blocks(source, tests, notes):
                    for at in self.serials:
                        cells = [(row[at], type(row[at]) is Typed) for row in block]
                        packed = msgspec.msgpack.encode([(str(c), typed) for c, typed in cells])
                        offsets.append(offsets[-1] + spool.write(packed))
                yield from [*above[:50], *notes]
                yield line, ["serial", "test", "lower", "upper", "unit", "value"]
                for device, serial in enumerate(self.serials.values()):
                    described = iter(tests)
                    for at in range(device, len(offsets) - 1, len(self.serials)):
                        spool.seek(offsets[at])
                        cells = msgspec.msgpack.decode(spool.read(offsets[at + 1] - offsets[at]))
                        for (cell, typed), (line, test) in zip(cells, described, strict=False):
                            yield line, [serial, *test, Typed(cell) if typed else cell]

        return turned

    def _blocks(
        self,
        rows: Iterator[tuple[int, Cells]],
        tests: list[tuple[int, Cells]],
        notes: list[tuple[int, Cells]],
    ) -> Iterator[list[Cells]]:
        """The rows of tests, some at a time. Notes each one's name and limits in `tests`."""
        block, seen, first = [], Counter[str](), min(self.serials)
        for line, cells in rows:
            row = cells + [""] * (len(self.header) + 1 - len(cells)) + [""]
            if list(map(clean_name, cells[: first + 1])) == self.header[: first + 1]:
                continue
            if not self._is_test(cells, row):
                notes += [(line, cells)] * (len(notes) < 100)
                continue
            name = " ".join(filter(None, (clean_name(row[at]) for at in self._names)))
            if "statistic" in (row_label(name), further_label(name)):
                notes += [(line, [name])] * (len(notes) < 100)
                continue
            seen[name] += 1
            tests.append(
                (line, [name and numbered(name, seen[name]), *(row[n] for n in self._about)])
            )
            check_board_size(len(tests))
            block.append(row)
            if len(block) * len(row) > _BLOCK_CELLS:
                yield block
                block = []
        yield block

    def _is_test(self, cells: Cells, row: Cells) -> bool:
        """A note below the table, such as "Parts,4", stops short of the last device."""
        if extent(cells) > max(self.serials):
            return any(character.isdigit() for at in self.serials for character in row[at])
        return extent(cells) > 2 and any(is_numeric(row[at]) for at in self.serials)


def _names_tests(row: Cells) -> list[int]:
    return [at for at, cell in enumerate(row[:8]) if key(cell) in NAMES["test"]][:2]


def device_header(sample: list[Cells]) -> tuple[int, Devices] | None:
    """The first row that names a column of tests and columns of devices, with numbers below."""
    for index, row in enumerate(sample[:-1]):
        if len(row) > 1 and _names_tests(row) and (devices := Devices(row)).serials:
            below = (cells[at : at + 1] for cells in sample[index + 1 :] for at in devices.serials)
            if any(is_numeric("".join(cell)) for cell in below):
                return index, devices
    return None
