"""Keeps a file that was sent to version 0.1 or 0.2 from counting again, now that it is read better.

Those releases kept no mark of a file's bytes (`origins.py`), only ids made from what they read. So
a corrected report also carries the ids that they gave to the same lines of the file, and the
service drops it if they stored any. Two boards that they could not tell apart both count now.
"""

from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import replace

from tailwatch.formats.errors import FormatError
from tailwatch.formats.file import File
from tailwatch.formats.identity import DERIVED, Placed, stands_alone
from tailwatch.formats.options import ReadOptions
from tailwatch.formats.origins import FORMERLY, IF_FIRST_RELEASE, mark_of
from tailwatch.formats.report import Report
from tailwatch.formats.summary import V0_1, V0_2, Summary

_MOST_HELD = 1000

Reader = Callable[[File], Iterator[Placed]]


def with_origins(file: File, read: Reader) -> Iterator[Report]:
    """The file is read again as a release read it only once something has been corrected."""
    options, summary, mark = file.options, file.summary, ""
    first, second = (_Released(file, options, release, read) for release in (V0_1, V0_2))
    # A file that is sent with corrections now may have been sent without them then.
    plain = replace(options, column=(), decimal=None, date_order=None, encoding=None)
    untold = _Released(file, plain, V0_2, read)
    # Version 0.1 made no report of a verdict alone. The report after it shows whether it was sent.
    held: list[tuple[Report, list[str]]] = []
    near = ""
    for placed in read(file):
        report, mark = placed.report, mark or mark_of(file)
        due = [second] * (summary.corrected >= V0_2) + [untold] * (plain.choices != options.choices)
        formers = [FORMERLY + one.id_of(placed)[0] for one in due]
        if len(report):
            near, is_sure = first.id_of(placed) if summary.corrected else (report.id or "", True)
            formers.append((FORMERLY if is_sure else IF_FIRST_RELEASE) + near)
        elif len(held) < _MOST_HELD:
            held.append((report, formers))
            continue
        yield from (_marked(one, mark, [*known, IF_FIRST_RELEASE + near]) for one, known in held)
        yield _marked(report, mark, formers)
        held = []
    yield from (_marked(one, mark, [*known, IF_FIRST_RELEASE + near]) for one, known in held)


class _Released:
    """A release's reading of the file, which keeps pace with the present one."""

    def __init__(self, file: File, options: ReadOptions, release: int, read: Reader) -> None:
        again = File(copy(file.content), options, Summary(as_released=release))
        self._reports = (one for one in read(again) if len(one.report) or release > V0_1)
        self._current: Placed | None = None
        self._next: Placed | None = None
        self._has_begun = self._is_refused = False

    def id_of(self, placed: Placed) -> tuple[str, bool]:
        """Of the last report on these lines, or else of the next: if that was sent, so were they.

        With none to follow, the one before has to serve, unless other files may begin with it too.
        That comes with False, since the file may have grown after it was sent.
        """
        if not self._has_begun:
            self._has_begun, self._next = True, self._advance()
        while self._next and self._next.first <= placed.last:
            self._current, self._next = self._next, self._advance()
        last = self._current.report.id or "" if self._current else ""
        if self._current and self._current.last >= placed.first:
            return last, True
        if self._next:
            return self._next.report.id or "", True
        return last if stands_alone(last) and not self._is_refused else "", False

    def _advance(self) -> Placed | None:
        try:
            return next(self._reports, None)
        except FormatError:
            self._is_refused = True
            return None


def _marked(report: Report, mark: str, formers: list[str]) -> Report:
    """A report with an id of its sender's own is known by that, however it is read."""
    own = report.id or ""
    if not own.startswith(DERIVED):
        return report
    others = (one for one in formers if DERIVED in one and one.lstrip("~") != own)
    return replace(report, id="".join([own, mark, *dict.fromkeys(others)]))
