"""A screening in words and as a spreadsheet."""

import csv
import io

from tailwatch.formats.export import text_cell
from tailwatch.formats.summary import counted
from tailwatch.screening.records import Screened, ScreenedLot, Screening

_HEADER = "serial,position,product,lot,number,wafer,x,y,result,score,tests,reason"


def part_name(item: Screened, with_lot: bool) -> str:
    names = [
        item.serial or f"part {item.number:,}",
        f"position {item.position}" if item.position else "",
        "die ({}, {})".format(*item.die) if item.die else "",
        f"wafer {item.wafer}" if item.wafer else "",
        lot_name(item) if with_lot else "",
    ]
    return ", ".join(filter(None, names))


def lot_name(one: Screened | ScreenedLot) -> str:
    return " of ".join(filter(None, (f"lot {one.lot}" if one.lot else "the lot", one.product)))


def lot_sentence(lot: ScreenedLot) -> str:
    name, rest = lot_name(lot), lot.parts - lot.failed - lot.judged
    unjudged = f" and {rest:,} passed with no value to judge" if rest else ""
    return (
        f"{name[0].upper()}{name[1:]} has {counted(lot.parts, 'part')}, of which {lot.failed:,}"
        f" failed{unjudged}. Among the {lot.judged:,} that were judged there"
        f" {'is' if lot.outliers == 1 else 'are'} {counted(lot.outliers, 'outlier')}."
    )


def chance_sentence(found: Screening) -> str:
    expected = found.part_risk * sum(lot.judged for lot in found.lots)
    count = f"{expected:.2g}" if expected < 10 else f"{expected:,.0f}"
    return f"At a part_risk of {found.part_risk:g}, chance alone explains about {count}."


def csv_text(found: Screening) -> str:
    """Every name stays text. As in a list of parts, the last rows say what is lacking."""
    file = io.StringIO()
    file.write(f"\N{BYTE ORDER MARK}{_HEADER}\r\n")
    csv.writer(file).writerows([*map(_row, found.items), *([one] for one in found.warnings)])
    return file.getvalue()


def _row(item: Screened) -> list[object]:
    names = map(text_cell, (item.serial, item.position, item.product, item.lot))
    place = item.number, text_cell(item.wafer), *(item.die or ("", ""))
    words = map(text_cell, ("; ".join(item.tests), item.reason))
    return [*names, *place, item.result, item.score, *words]
