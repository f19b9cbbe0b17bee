"""A source's log, and publishing what its entries bring about."""

import secrets
import time
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import msgspec

from tailwatch import ids
from tailwatch.faults.cases import Case
from tailwatch.packing import join
from tailwatch.source.entries import Identity
from tailwatch.source.state import Outcome
from tailwatch.store import keys
from tailwatch.store.database import Argument, Database, check_format
from tailwatch.store.errors import BusyError, StaleError
from tailwatch.store.retention import Retention
from tailwatch.streams.totals import Totals

_QUEUE_ENTRY_BYTES = 64_000
_TESTS_PER_CALL = 5000
# A backfill in which every value alarms would, in one call, hold Redis up past every deadline.
_BYTES_PER_PUBLISH = 1_000_000


class Place(NamedTuple):
    """An entry's number, and a random token that tells it from the same number in a history
    that a failover or a deletion has replaced."""

    seq: int = 0
    token: str = ""


class LogEnd(NamedTuple):
    place: Place
    published: int
    snapshot: int


class Appending(NamedTuple):
    status: Literal["appended", "duplicate", "reused", "behind"]
    place: Place
    published: int


class Log:
    def __init__(self, database: Database, name: str, retention: Retention) -> None:
        self._database = database
        self._name = name
        self._keys = keys.of_source(ids.source_id(name))
        self._retention = retention

    async def head(self) -> LogEnd:
        fields = "seq", "token", "published", "snapshot", "format"
        seq, token, published, snapshot, version = await self._database.call(
            "HMGET", self._keys.meta, *fields
        )
        check_format(version)
        place = Place(int(seq or 0), (token or b"").decode())
        return LogEnd(place, int(published or 0), int(snapshot or 0))

    async def append(self, known: Place, entry: bytes, sent: Identity, strict: bool) -> Appending:
        """With `strict`, append only if `known` is the head."""
        token, k = secrets.token_hex(8), self._keys
        report = b"" if sent.id is None else bytes.fromhex(ids.digest(sent.id, size=16))
        former = bytes.fromhex(ids.digest(sent.former, size=16)) if sent.former else b""
        status, seq, published = await self._database.run(
            "append",
            (k.meta, k.log, k.tokens, k.reports),
            *(keys.FORMAT_VERSION, self._name, *known, token, report, int(strict), entry),
            *(time.time(), sent.values, self._retention.backlog, self._retention.report_ids),
            *(sent.content, former, int(sent.only_if_released)),
        )
        if status == b"newer":
            check_format(seq)
        if status == b"stale":
            raise StaleError
        if status == b"backlog":
            raise BusyError(f"{self._retention.backlog:,} cases of this source await diagnosis")
        return Appending(status.decode(), Place(seq, token), published)

    async def read(self, after: Place, count: int) -> list[tuple[Place, bytes]]:
        """At least one and up to `count` entries that follow `after`."""
        found = await self._database.call(
            "XRANGE", self._keys.log, after.seq + 1, "+", "COUNT", count
        )
        if not found or found[0][1][b"previous"].decode() != after.token:
            raise StaleError
        return [
            (Place(after.seq + offset, fields[b"token"].decode()), fields[b"entry"])
            for offset, (_, fields) in enumerate(found, 1)
        ]

    async def publish(self, through: Place, outcomes: Sequence[Outcome], totals: Totals) -> None:
        """`outcomes` must hold every one up to `through` that may not be published yet."""
        after, items, size = (0, 0), list[Argument](), 0
        for outcome in outcomes:
            for item, (kind, number, alarm, data) in enumerate(_items(outcome)):
                items += outcome.seq, item, kind, number, alarm, data
                size += len(alarm) + len(data)
                if size >= _BYTES_PER_PUBLISH:
                    await self._publish(through, b"", after, items)
                    after, items, size = (outcome.seq, item), [], 0
        await self._publish(through, msgspec.json.encode(totals), after, items)

    async def _publish(
        self, through: Place, totals: bytes, after: tuple[int, int], items: list[Argument]
    ) -> None:
        k = self._keys
        accepted = await self._database.run(
            "publish",
            (k.meta, k.tokens, k.alarms, k.windows, k.diagnoses, k.cases),
            *(
                keys.FORMAT_VERSION,
                *through,
                totals,
                self._retention.alarms,
                keys.CASES_GROUP,
                *after,
                *items,
            ),
        )
        if not accepted:
            raise StaleError

    async def list_tests(self, tests: Sequence[tuple[str, str]]) -> None:
        """Note each product and test, so that no one loads this source to look for another."""
        test_ids = [*(ids.digest(*test) for test in tests), keys.TESTS_LISTED]
        for at in range(0, len(test_ids), _TESTS_PER_CALL):
            some = test_ids[at : at + _TESTS_PER_CALL]
            await self._database.run("list_tests", (self._keys.meta, self._keys.tests), *some)

    async def holds(self, place: Place, replicas: int = 0) -> bool:
        """Whether the entry is in the log. Waits until `replicas` have all written so far."""
        names = self._keys.meta, self._keys.tokens
        return bool(await self._database.run_and_wait(replicas, "confirm", names, *place))


def _items(outcome: Outcome) -> Iterator[tuple[str, int, bytes, bytes]]:
    by_index = {case.subject.index: case for case in outcome.cases}
    for alarm in outcome.alarms:
        yield "alarm", alarm.index, msgspec.json.encode(alarm), by_index[alarm.index].pack()
    for chunk in _chunks(outcome.cases):
        yield "cases", len(chunk), b"", join(chunk)


def _chunks(cases: Sequence[Case]) -> Iterator[list[bytes]]:
    chunk: list[bytes] = []
    size = 0
    for case in cases:
        chunk.append(case.pack())
        size += len(chunk[-1])
        if size >= _QUEUE_ENTRY_BYTES:
            yield chunk
            chunk, size = [], 0
    if chunk:
        yield chunk
