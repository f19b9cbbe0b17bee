"""Numbers as people and spreadsheets write them: 4.7k, 1 234,5, 100 nF, -NAN."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence

from tailwatch.formats.errors import FormatError, quoted
from tailwatch.formats.options import DECIMAL_MARKS
from tailwatch.formats.summary import V0_2, Summary

POWERS = {"f": -15, "p": -12, "n": -9, "u": -6, "\u03bc": -6, "m": -3}
POWERS |= {"k": 3, "K": 3, "M": 6, "G": 9, "T": 12}
_UNIT = "v|a|w|f|h|s|r|hz|ohms?|\u03c9|db|dbm|%|ppm|°c|°f|°|c|pa|bar|g|m|n"
_BASE_UNIT = re.compile(_UNIT, re.IGNORECASE)
_NUMBER = re.compile(r"([+-]?) ?([.,]?\d(?:[\d.,]|[ '](?=\d{3}))*)(?:[eE]([+-]?\d{1,4}))? ?(\D*)")
_PLAIN = re.compile(r"-?[0-9]{1,40}(?:\.[0-9]{1,40})?")
_RESISTOR_CODE = re.compile(r"(\d{1,3})([RkKMpnu\u03bc])(\d{1,2})")
_MARKER = re.compile(
    r"[+-]?(?:[qs]?nan(?:\(\w*\))?|inf(?:inity)?|∞|1[.,]#\w+"
    r"|o\.?l\.?|ovld|over(?:load|flow| ?range)?)",
    re.IGNORECASE,
)
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_NO_MARK_SHOWN = re.compile(r"(?:[+-]?(?:[1-9]\d{0,2}[.,]\d{3}|\d*)\n)*+")
_TRAILING_MINUS = re.compile(r"\d[\d.,]*-")
_BRACKETED = re.compile(r"\s*\( ?([.,]?\d[^()]{0,40}?) ?\)\s*")
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:([., '])(?:\d{2,3}\1)*\d{3})")
_LOOKALIKES = str.maketrans("\u2212\u2013\u2019", "--'", "\u200b\u200e\u200f\ufeff")


class Typed(str):
    """A workbook cell that holds a number, so that its point is a decimal point for sure."""

    __slots__ = ()


class Numerals:
    """Reads the numbers of one table, where one cell's 0,5 settles another's 1,234.

    `cells` goes through the table's numeric cells afresh. `usual` is the mark to assume when
    they settle nothing.
    """

    def __init__(
        self,
        decimal: str | None,
        usual: str | None,
        cells: Callable[[], Iterable[str]],
        summary: Summary,
    ) -> None:
        self._given = DECIMAL_MARKS[decimal] if decimal else None
        self._mark = self._given or next(filter(None, map(_decimal_mark_in, cells())), None)
        self._usual = usual
        self._summary = summary
        self._point = (self._mark or usual) == "."

    def read(self, cell: str, place: int, unit: str = "") -> float | None:
        """The cell's number in `unit`, NaN for an over-range marker, or None."""
        if (self._point and "_" not in cell) or type(cell) is Typed:
            try:
                return float(cell)
            except ValueError:
                pass
        text = _normal(cell)
        if _MARKER.fullmatch(text):
            return math.nan
        if _TRAILING_MINUS.fullmatch(text) and self._summary.corrects():
            text = "-" + text[:-1]
        if text[:1] == "(" and unbracketed(text) != text and self._summary.corrects(V0_2):
            text = unbracketed(text)
        if not (match := _NUMBER.fullmatch(text)):
            return None
        sign, digits, exponent, suffix = match.groups()
        power = _power(suffix, unit)
        if power is None:
            return None
        mark = _own_mark(digits, bool(exponent))
        if mark is None:
            mark = self._settle(digits, cell, place)
        elif self._given and mark not in ("", self._given):
            return None
        plain = _plain(digits, mark)
        return float(f"{sign}{plain}e{int(exponent or 0) + power}") if plain else None

    def plain(self, cells: Sequence[str]) -> Sequence[str] | None:
        """The cells, such that any which `float` takes is read rightly by it. Or None."""
        text = "\n".join(cells)
        if "_" in text:
            return None
        if self._point or ("." not in text and "," not in text):
            return cells
        if self._mark == "," and "." not in text:
            changed = text.replace(",", ".").split("\n")
            return changed if len(changed) == len(cells) else None
        return None

    def _settle(self, digits: str, cell: str, place: int) -> str:
        written = digits[-4]
        if self._mark is None and written != self._usual:
            raise FormatError(
                f"{self._summary.place} {place}: {quoted(cell)} could be"
                f" {digits.replace(written, '.')} or {digits.replace(written, '')};"
                " give --decimal comma or --decimal point"
            )
        mark = self._mark or written
        if mark != written and not self._given:
            self._summary.warn(
                "going by the other numbers, this mark separates thousands (see --decimal)",
                place,
                quoted(cell),
            )
        return mark


def is_numeric(cell: str) -> bool:
    """Whether the cell is a number or an over-range marker, under either decimal mark."""
    if _PLAIN.fullmatch(cell):
        return True
    text = _normal(cell)
    if "#" in text or not (match := _NUMBER.fullmatch(text)):
        return bool(_MARKER.fullmatch(text))
    mark = _own_mark(match[2], bool(match[3]))
    return _power(match[4], "") is not None and (mark is None or bool(_plain(match[2], mark)))


def has_trailing_minus(cell: str) -> bool:
    """As in 0.125-, which some testers and SAP write. With no mark, it could be a name."""
    return bool(_TRAILING_MINUS.fullmatch(text := cell.strip())) and not text[:-1].isdecimal()


def unbracketed(cell: str) -> str:
    """(0.25) as -0.25, which is how a spreadsheet's accounting style writes it."""
    found = _BRACKETED.fullmatch(cell)
    return f"-{found[1]}" if found and is_numeric(found[1]) else cell


def may_show_mark(cells: Sequence[str]) -> bool:
    """A quick test: False if all are whole numbers or like 1,234."""
    return not _NO_MARK_SHOWN.fullmatch("\n".join((*cells, "")))


def is_unit(cell: str) -> bool:
    text = _normal(cell).strip("[]()")
    return bool(text) and _power(text, "") is not None


def _normal(cell: str) -> str:
    if len(cell) > 100:
        return ""
    if not cell.isascii():
        # Superscripts would turn into digits, and 10³ into 103.
        if any(unicodedata.category(character) == "No" for character in cell):
            return ""
        cell = unicodedata.normalize("NFKC", cell).translate(_LOOKALIKES)
    cell = cell.strip().removeprefix("'")
    if cell.startswith('="') and cell.endswith('"'):
        cell = cell[2:-1]
    if code := _RESISTOR_CODE.fullmatch(cell):
        return f"{code[1]}.{code[3]}{code[2]}"
    return cell


def _power(suffix: str, unit: str) -> int | None:
    """The power of ten that turns a number with this suffix into `unit`."""
    unit = unicodedata.normalize("NFKC", unit)
    if suffix in ("", unit):
        return 0
    if suffix in POWERS:
        return POWERS[suffix]
    written = _split_unit(suffix)
    if written is None:
        return None
    wanted = _split_unit(unit) if written[1] else None
    return written[0] - (wanted[0] if wanted and wanted[1] else 0)


def _split_unit(text: str) -> tuple[int, str] | None:
    if _BASE_UNIT.fullmatch(text):
        return 0, text
    power, base = (6, text[3:]) if text[:3].lower() == "meg" else (POWERS.get(text[:1]), text[1:])
    if power is None or (base and not _BASE_UNIT.fullmatch(base.strip())):
        return None
    return power, base


def _own_mark(digits: str, scientific: bool) -> str | None:
    """The decimal mark that the digits themselves show: "" if they have none, None if in doubt."""
    last = max(digits.rfind("."), digits.rfind(","))
    if last < 0 or digits.count(digits[last]) > 1:
        return ""
    return None if _EITHER_WAY.fullmatch(digits) and not scientific else digits[last]


def _plain(digits: str, mark: str) -> str | None:
    whole, _, fraction = digits.partition(mark) if mark else (digits, "", "")
    if _GROUPED.fullmatch(whole):
        whole = re.sub(r"\D", "", whole)
    return f"{whole}.{fraction}" if (whole + fraction).isdecimal() else None


def _decimal_mark_in(cell: str) -> str | None:
    if type(cell) is Typed or ("." not in cell and "," not in cell):
        return None
    cell = unbracketed(cell)
    if not (match := _NUMBER.fullmatch(_normal(cell))) or not is_numeric(cell):
        return None
    if _RESISTOR_CODE.fullmatch(cell):
        return None
    return _own_mark(match[2], bool(match[3])) or None
