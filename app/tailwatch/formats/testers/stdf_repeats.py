"""Keeps apart the results of a test that an STDF program runs more than once in a part.

A retest is a part record of its own, so a test that comes again within one is another measurement.
"""

from collections import Counter
from operator import itemgetter

from tailwatch.formats.boards import MAX_REPEATS, numbered
from tailwatch.formats.summary import Summary

# name, lower, upper, unit, and whether the record states limits of its own
Stream = tuple[str, float, float, str, bool]
# stream, value, record number
Result = tuple[Stream, float, int]


class Repeats:
    def __init__(self, summary: Summary) -> None:
        self._summary = summary
        # For each test that has come twice, what each of its turns was when it was first seen.
        self._turns: dict[str, list[Stream]] = {}

    def apart(self, results: list[Result], unusable: list[Result]) -> list[Result]:
        """One part's usable results, with " #2" on the name of a test's second."""
        every = results + unusable
        distinct = {result[0][0] for result in every}
        is_plain = len(distinct) == len(every) and self._turns.keys().isdisjoint(distinct)
        if is_plain or not self._summary.corrects():
            return results
        counts, last_turn, kept = Counter(one[0][0] for one in every), dict[str, int](), []
        for name, count in counts.items():
            if count > MAX_REPEATS:
                warning = f"a test comes over {MAX_REPEATS} times in a part, and is one stream"
                self._summary.warn(warning, example=name[:60])
        left_out = {result[2] for result in unusable}
        for stream, value, place in sorted(every, key=itemgetter(2)):
            name = stream[0]
            if counts[name] <= MAX_REPEATS and (counts[name] > 1 or name in self._turns):
                last_turn[name], stream = self._turn(stream, last_turn.get(name, 0))
            if place not in left_out:
                kept.append((stream, value, place))
        return kept

    def _turn(self, stream: Stream, done: int) -> tuple[int, Stream]:
        """The turn that follows `done` others, counting from 1, and its stream."""
        name, *described, is_stated = stream
        turns, at = self._turns.setdefault(name, []), done
        if at >= len(turns):
            turns.append(stream)
        elif not is_stated:
            return at + 1, (numbered(name, at + 1), *turns[at][1:])
        elif turns[at] != stream:
            # The program may have passed over a turn, which the limits then show.
            alike = (n for n in range(at, len(turns)) if repr([*turns[n][1:4]]) == repr(described))
            at = next(alike, at)
        return at + 1, (numbered(name, at + 1), *stream[1:])
