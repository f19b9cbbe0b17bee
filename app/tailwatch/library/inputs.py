"""What `replay` and `screen` are given: files or columns, and settings among readers' options."""

from collections.abc import Iterator
from typing import Any

import msgspec
import numpy as np

from tailwatch.formats.json_body import decode_as
from tailwatch.formats.report import Report
from tailwatch.library.columns import as_lists, is_table, reports_of
from tailwatch.library.files import OPTIONS, options_of, reports_in
from tailwatch.source.settings import Settings, SourceSettings


def reports_and_settings(
    path_or_columns: Any, given: dict[str, Any], notes: list[str]
) -> tuple[Iterator[Report], Settings]:
    """`notes` gains a line for what is left out, as the reports are read."""
    options = options_of({name: given[name] for name in OPTIONS if name in given})
    settings = {name: value for name, value in given.items() if name not in OPTIONS}
    for name in settings.keys() - set(SourceSettings.__struct_fields__):
        known = ", ".join([*SourceSettings.__struct_fields__, *OPTIONS])
        raise TypeError(f"{name} is not a setting or a reader's option, which are: {known}")
    document = msgspec.json.encode(settings, enc_hook=_builtin)
    chosen = Settings().changed(decode_as(document, SourceSettings))
    if is_table(path_or_columns):
        return reports_of(as_lists(path_or_columns), options, notes), chosen
    return reports_in(path_or_columns, options), chosen


def _builtin(value: object) -> object:
    if isinstance(value, np.generic):
        return value.item()
    raise TypeError(f"expected a setting to be a number, a word or a switch, got {value!r:.60}")
