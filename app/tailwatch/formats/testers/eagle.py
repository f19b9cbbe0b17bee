"""Eagle ETS datalogs: record 10 names a test, 100 is a result, and 130 ends a part."""

import math
import re
from collections.abc import Iterator

from tailwatch.formats.boards import Board, check_board_size
from tailwatch.formats.file import File
from tailwatch.formats.testers.fields import limit, number, outcome
from tailwatch.formats.testers.logs import Log
from tailwatch.formats.testers.steps import Step

_TEST = re.compile(r'(?:^|[\r\n])"?10"?([,;\t])"?\d+(?:[.,]\d+)?"?\1"?\d+"?\1')
_KNOWN = re.compile(r'(?:^|[\r\n])"?(?:120|125|140|100"?[,;\t].*[,;\t]"?[PF])"?[,;\t]')
_ALARM = "flagged by the tester as not usable"


def recognises(head: str) -> bool:
    return bool(_TEST.search(head[:8192]) and _KNOWN.search(head))


def read(file: File) -> Iterator[Board]:
    log, product, tests = Log(file, "Eagle ETS"), "", dict[str, Step]()
    for record in log.records(found[1] if (found := _TEST.search(file.text.head())) else ","):
        kind = record(0)
        if kind == "140" and record(1) == "1":
            product = record(3)
        elif kind == "10":
            # The upper limit comes first, and the sign for infinity stands for none.
            name, limits = record(6) or record(1), (limit(record(4)), limit(record(3)))
            tests[record(1)] = Step(name, 0, math.nan, *limits, record(5))
            check_board_size(len(tests))
        elif kind == "100":
            test = tests.get(record(1)) or Step(record(1), 0, math.nan)
            step = test._replace(line=log.line, value=number(record(4)), failed=record(3) == "F")
            if not log.run:
                log.begin(product=product)
            log.add(step._replace(value=None, why=_ALARM) if record(2) == "ALARM" else step)
        elif kind == "130" and record(4):
            run = log.run or log.begin(product=product)
            run.board.time, run.serials[""] = log.time(record(2), "mdy"), record(3)
            run.steps, run.failed = {record(1): run.steps.get("", [])}, set()
            yield from log.end(outcome(record(4)))
