"""The sources whose cases or events may be waiting for the background work."""

import asyncio


class Awaiting:
    def __init__(self) -> None:
        self._names: dict[str, None] = {}
        self.arrived = asyncio.Event()

    def add(self, name: str) -> None:
        self._names[name] = None
        self.arrived.set()

    def take(self) -> list[str]:
        """All of them, in the order that they came."""
        names, self._names = list(self._names), {}
        self.arrived.clear()
        return names
