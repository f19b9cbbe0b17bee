"""What logs with a record on each line share. A reader says only what each record means."""

import re
from collections.abc import Iterator
from datetime import datetime
from functools import cached_property

from tailwatch.formats.boards import Board, check_board_size, clean_name
from tailwatch.formats.file import File
from tailwatch.formats.testers.fields import overall, time_of
from tailwatch.formats.testers.steps import Step, add_unit
from tailwatch.formats.text.dates import readings
from tailwatch.formats.text.lines import cells_of

_DATE = re.compile(r"(?<![\d/.-])\d\d?([/-])\d\d?\1(?:\d{4}|\d\d)(?![\d.-])")


class Record(list[str]):
    """A line's cells, without padding. One that it lacks is empty."""

    def __call__(self, at: int) -> str:
        return self[at].strip() if 0 <= at < len(self) else ""


class Run:
    """One testing of a board or a panel. `serials` has the panel's own under ""."""

    def __init__(self, board: Board) -> None:
        self.board = board
        self.steps: dict[str, list[Step]] = {}
        self.serials: dict[str, str] = {}
        # The tester's word on single positions, and those at which it has shown a failure.
        self.verdicts: dict[str, bool | None] = {}
        self.failed: set[str] = set()
        self.count = 0

    @property
    def values(self) -> int:
        return sum(step.value is not None for steps in self.steps.values() for step in steps)

    def verdict(self, position: str, of_panel: bool | None) -> bool | None:
        """A panel's failure is that of the positions that show one."""
        if position in self.verdicts:
            return self.verdicts[position]
        is_clear = of_panel is False and bool(self.failed) and position not in self.failed
        return is_clear or of_panel


class Log:
    """Goes through a file, and gathers its steps into boards.

    A run that another cuts short is left out, and so is one that is open when the file ends.
    """

    def __init__(self, file: File, name: str) -> None:
        self.file, self.summary = file, file.summary
        self.summary.format = name
        self.line = 0
        self.run: Run | None = None

    def lines(self, has_endings: bool = True) -> Iterator[str]:
        """Those that are not empty. Without `has_endings`, only a line can be seen to be cut."""
        for line, text in enumerate(self.file.text, 1):
            self.line = line
            if not has_endings and not text.endswith("\n"):
                self.summary.finished = False
                if self.file.content.cut:
                    self.cut_off()
                    return
            if text.strip():
                yield text
        if has_endings and self.run:
            self.cut_off()

    def records(self, delimiter: str, has_endings: bool = True) -> Iterator[Record]:
        for text in self.lines(has_endings):
            if text.strip(f'{delimiter}" \n'):
                yield Record(cells_of(text, delimiter))

    def begin(self, time: datetime | None = None, product: str = "", lot: str = "") -> Run:
        if self.run:
            reason = "on a board that never finished"
            self.summary.leave_out(reason, self.run.board.first, self.run.values)
        self.run = Run(Board(time, clean_name(product), clean_name(lot), first=self.line))
        return self.run

    def add(self, step: Step | None, position: str = "") -> None:
        """With no step, it is a failure that belongs to none."""
        if self.run is None:
            self.leave_out("outside any board")
            return
        self.run.steps.setdefault(position, []).extend([step] if step else [])
        if step is None or step.failed:
            self.run.failed.add(position)
        self.run.count += 1
        check_board_size(self.run.count)

    def end(self, *verdicts: bool | None) -> Iterator[Board]:
        """The board of the run, if one is open. `verdicts` are on the whole of it."""
        run, self.run = self.run, None
        if run is None:
            return
        for position, steps in (run.steps or {"": []}).items():
            serial = run.serials.get(position) or run.serials.get("", "")
            passed = run.verdict(position, overall({*verdicts}))
            add_unit(run.board, position, serial, passed, steps, self.summary)
        run.board.last = run.board.last or self.line
        yield run.board

    def cut_off(self) -> None:
        run, self.run = self.run, None
        self.summary.cut_off(run.board.first if run else None, run.values if run else 0)

    def leave_out(self, reason: str, count: int = 1, example: str = "") -> None:
        self.summary.leave_out(reason, self.line, count, example)

    def time(self, text: str, usual: str = "dmy") -> datetime | None:
        """Any other date in the file may settle the order of day and month. If none, `usual`."""
        order = self.file.options.date_order
        if order is None and len({*readings(text).values()}) > 1:
            order = self._shown_order
        return time_of(text, self.line, self.summary, order, usual)

    @cached_property
    def _shown_order(self) -> str | None:
        dates = (found[0] for block in self.file.text for found in _DATE.finditer(block))
        return next((min(one) for one in map(readings, dates) if len(one) == 1), None)


def delimiter_in(line: str) -> str:
    """A spreadsheet may have saved the log with another than the tester's."""
    return max("\t;,", key=line.count)
