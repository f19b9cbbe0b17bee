"""Counts the parts that failed, where a list of results has one for each try."""

from collections import Counter
from collections.abc import Iterable, Sequence

from tailwatch.formats.report import PartVerdict, is_counter


class Failures:
    """A part is known by its name or serial, and by its position if that serial is a panel's."""

    def __init__(self) -> None:
        self.at_first = self._tries = 0
        self._seen: set[tuple[object, ...]] = set()
        # The serial of each part whose latest try failed.
        self._failed: dict[tuple[object, ...], str] = {}

    @property
    def serials(self) -> list[str]:
        """Of the parts that have not passed since."""
        return list(self._failed.values())

    def add(
        self,
        product: str,
        lot: str,
        verdicts: Sequence[PartVerdict],
        tries: Iterable[tuple[str, str, bool]],
    ) -> None:
        """One report's `tries`, each a position, a serial and whether it failed."""
        named = {one[:2]: one.part for one in verdicts}
        own = [
            (at, serial, named.get((at, serial)) or serial, failed) for at, serial, failed in tries
        ]
        places = Counter(name for _, name in {(at, name) for at, _, name, _ in own})
        for position, serial, name, failed in own:
            self._tries += 1
            part = (
                product,
                lot * is_counter(name),
                name or self._tries,
                position * (places[name] > 1),
            )
            self.at_first += failed and part not in self._seen
            self._seen.update([part] * bool(name))
            if failed:
                self._failed[part] = serial
            else:
                self._failed.pop(part, None)
