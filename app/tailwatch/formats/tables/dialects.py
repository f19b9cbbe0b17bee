"""Column roles that nobody has given for this very file: a known tester's, and a source's own."""

from dataclasses import replace

from tailwatch.formats import registry
from tailwatch.formats.errors import listed
from tailwatch.formats.options import ReadOptions
from tailwatch.formats.summary import Summary
from tailwatch.formats.tables.header_row import Cells
from tailwatch.formats.tables.headers import key


def fitted(sample: list[Cells], options: ReadOptions, summary: Summary) -> ReadOptions:
    """Less the saved roles of columns that the table lacks, and with those of its tester."""
    if options.is_column_saved:
        options = _without_absent(sample, options, summary)
    for row in (row for row in sample if len(row) > 3 and not row[0][:1].isdigit()):
        keys = set(map(key, row[:60]))
        for one in registry.of_kind("table"):
            if one.reader.recognises(keys) and one.is_read(summary):
                summary.format = one.name
                known = ReadOptions(one.reader.COLUMNS).mapping
                roles = {role for role, _ in options.mapping} - {"skip"}
                keys -= {key(header) for _, header in options.mapping}
                more = (f"{r}={h}" for r, h in known if key(h) in keys and r not in roles)
                return replace(options, column=(*options.column, *more))
    return options


def _without_absent(sample: list[Cells], options: ReadOptions, summary: Summary) -> ReadOptions:
    keys = {key(cell) for row in sample for cell in row}
    absent = [header for _, header in options.mapping if key(header) not in keys]
    if absent and not any(header.isdecimal() for header in absent):
        warning = "the source's saved choices name columns that this table lacks"
        summary.warn(warning, example=listed(absent))
        kept = (f"{role}={header}" for role, header in options.mapping if header not in absent)
        return replace(options, column=tuple(kept))
    return options
