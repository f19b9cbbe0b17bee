"""The results of a screening, for a person."""

from collections.abc import Iterator

from tailwatch.cli.output.terminal import paragraph
from tailwatch.diagnosis.evidence import listed
from tailwatch.screening.records import Screening
from tailwatch.screening.telling import chance_sentence, lot_sentence, part_name

_HEADINGS = {"outlier": "Outliers", "pass": "Nearest misses, which pass"}


def screen_lines(found: Screening) -> Iterator[str]:
    for sentence in (*map(lot_sentence, found.lots), chance_sentence(found)):
        yield from paragraph(sentence)
    result = ""
    for number, item in enumerate(found.items, 1):
        if item.result != result:
            yield from ("", _HEADINGS[result := item.result])
        name = part_name(item, len(found.lots) > 1)
        yield from paragraph(f"{name} [score {item.score:.1f}]", f"{number:>3}. ", " " * 5)
        more = f" It also stands out on {listed(item.tests[1:])}." if item.tests[1:] else ""
        yield from paragraph(item.reason + more, " " * 5)
