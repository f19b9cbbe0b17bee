"""The readers' messages name flags. This words them for a page, where each flag is a field."""

import re

_FIELDS = {
    "column": "the columns' roles",
    "decimal": "the decimal mark",
    "date-order": "the date order",
    "encoding": "the encoding",
    "timezone": "the time zone",
    "sheet": "the sheet",
    "product": "the product",
    "lot": "the lot",
}
_FLAG = rf"--({'|'.join(_FIELDS)})"
_ROLE = r"""--column \w+=(?:HEADER|'[^']*'|"[^"]*")?"""
# In order: the first patterns take whole phrases, and the last any flag that is left.
_WORDINGS = (
    (r"If so, give --column test=HEADER and --column value=HEADER; if not, .*",
     "If so, choose the roles Test and Value; if not, choose Serial or Not used for it"),
    (rf"give {_ROLE} or, if each column is a test, --column skip=(.*)",
     r"choose the role Value for one or, if each column is a test, Not used for \1"),
    (r"give --column test= for both", "choose the role Test for both"),
    (rf"Give {_ROLE} and {_ROLE}", "Choose the roles Test and Value"),
    (rf"give {_ROLE}", "choose the role Value for one"),
    (r"name its columns with --column", "choose its columns' roles"),
    (r"--column \w+=(?=['\"])", ""),
    (r"give --decimal comma or --decimal point", "choose the decimal mark"),
    (r" \(--date-order dmy\)", " (day first)"),
    (r" \(--date-order mdy\)", " (month first)"),
    (r" \(--date-order ymd\)", " (year first)"),
    (r" \(--max-unpacked-mb\)", ""),
    (r"send it with --monitor", "send it from a monitor's page"),
    (r"\. If curl sent it, .*", ""),
)  # fmt: skip


def without_flags(message: str) -> str:
    """
    >>> without_flags("only one sheet is read (see --sheet)")
    'only one sheet is read (see the sheet, below)'
    """
    for pattern, wording in _WORDINGS:
        message = re.sub(pattern, wording, message)
    message = re.sub(
        rf"\((?:see )?{_FLAG}\)", lambda flag: f"(see {_FIELDS[flag[1]]}, below)", message
    )
    return re.sub(rf"(?<![\w'-]){_FLAG}\b", lambda flag: _FIELDS[flag[1]], message)
