"""The time zone that a header, a note or a cell states."""

import re
from contextlib import suppress
from datetime import timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

from tailwatch.formats.options import fixed_zone

# Only those that mean one thing on a factory floor. CST, IST and BST each mean several.
_HOURS = {"WET": 0, "WEST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3}
_HOURS |= {"MSK": 3, "HKT": 8, "SGT": 8, "MYT": 8, "JST": 9, "KST": 9, "AEST": 10}
_HOURS |= {"AEDT": 11, "EDT": -4, "EST": -5, "CDT": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8}
_LETTERS = re.compile(rf"(?<![A-Za-z])(?:{'|'.join(_HOURS)}|CST|IST|BST|AST)(?![A-Za-z])")
_OFFSET = re.compile(
    r"(?i)(?<![a-z])(?:utc|gmt)(?: ?[+\u2212-] ?\d\d?(?::?\d\d)?)?(?![a-z])"
    r"|(?<![\w:])[+-]\d\d:?\d\d\b"
)
_REGION = re.compile(
    r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific|US)/[A-Za-z_/-]{1,40}"
)


@lru_cache(maxsize=256)
def stated_zone(text: str) -> tzinfo | None:
    """
    >>> [str(stated_zone(one)) for one in ("Time (UTC+8)", "t [Europe/Oslo]", "Zeit MEZ", "Time")]
    ['UTC+08:00', 'Europe/Oslo', 'UTC+01:00', 'None']
    """
    if region := _REGION.search(text):
        with suppress(KeyError, ValueError, OSError):
            return ZoneInfo(region[0])
    if offset := _OFFSET.search(text):
        return fixed_zone(offset[0].replace(" ", "").replace("\u2212", "-"))
    letters = _LETTERS.search(text)
    return (
        timezone(timedelta(hours=_HOURS[letters[0]])) if letters and letters[0] in _HOURS else None
    )


def names_a_zone(text: str) -> bool:
    """Even one that cannot be told."""
    return without_zone(text) != text


def without_zone(text: str) -> str:
    return _LETTERS.sub("", _OFFSET.sub("", _REGION.sub("", text)))
