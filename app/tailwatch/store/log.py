"""A source's log, and publishing what its entries bring about."""

import secrets
import time
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import msgspec

from tailwatch import ids
from tailwatch.packing import join
from tailwatch.source.entries import Identity
from tailwatch.source.state import Outcome
from tailwatch.store import keys
from tailwatch.store.database import Argument, Database, check_format
from tailwatch.store.errors import BusyError, StaleError
from tailwatch.store.parcels import parcels_of
from tailwatch.store.retention import Retention
from tailwatch.streams.totals import Totals

_TESTS_PER_CALL, _REPORTS_PER_CALL = 5000, 1000
# A backfill in which every value alarms would, in one call, hold Redis up past every deadline.
_BYTES_PER_PUBLISH = 1_000_000
# Lua cannot unpack a list of more than 8,000.
_MOST_LUA_ARGUMENTS = 6000

# The keys and the arguments of a script.
_Call = tuple[Sequence[str], Sequence[Argument]]


class Place(NamedTuple):
    """An entry's number, and a random token that tells it from the same number in a history
    that a failover or a deletion has replaced."""

    seq: int = 0
    token: str = ""


class LogEnd(NamedTuple):
    place: Place
    published: int
    snapshot: int
    is_archived: bool


class Appending(NamedTuple):
    status: Literal["appended", "duplicate", "reused", "reread", "behind", "would"]
    place: Place
    published: int


class Log:
    def __init__(self, database: Database, name: str, retention: Retention) -> None:
        self._database = database
        self._name = name
        self._keys = keys.of_source(ids.source_id(name))
        self._retention = retention

    async def head(self) -> LogEnd:
        fields = "seq", "token", "published", "snapshot", "format", "archived"
        seq, token, published, snapshot, version, archived = await self._database.call(
            "HMGET", self._keys.meta, *fields
        )
        check_format(version)
        place = Place(int(seq or 0), (token or b"").decode())
        return LogEnd(place, int(published or 0), int(snapshot or 0), archived is not None)

    async def append(
        self,
        known: Place,
        entry: bytes,
        sent: Identity,
        strict: bool,
        deleted: Sequence[tuple[str, str, str]] = (),
    ) -> Appending:
        """With `strict`, append only if `known` is the head. With no entry, only ask.

        `deleted` names the streams that the entry deletes, for the archive.
        """
        return await self._append(known, secrets.token_hex(8), entry, sent, strict, deleted=deleted)

    async def begin_archive(self, remembered: bytes) -> None:
        """For a source that was made with no archive."""
        names = self._keys.meta, self._keys.catalog, self._keys.held
        await self._database.run("archive_begin", names, remembered, time.time_ns() // 1000)

    async def commit(
        self, known: Place, entry: bytes, sent: Identity, outcome: Outcome, totals: Totals
    ) -> Appending:
        """A strict `append` of an entry that has been applied, which publishes it too if it can."""
        place, calls = Place(known.seq + 1, secrets.token_hex(8)), _calls([outcome])
        after, items = next(calls)
        if next(calls, None) or len(items) > _MOST_LUA_ARGUMENTS:
            return await self._append(known, place.token, entry, sent, True)
        publishing = self._publishing(place, msgspec.json.encode(totals), after, items)
        return await self._append(known, place.token, entry, sent, True, publishing)

    async def _append(
        self,
        known: Place,
        token: str,
        entry: bytes,
        sent: Identity,
        strict: bool,
        then: _Call = ((), ()),
        deleted: Sequence[tuple[str, str, str]] = (),
    ) -> Appending:
        k = self._keys
        origin = sent.origin
        formers = b"".join(b"%d%b" % (not first, _member(one)) for one, first in origin.formers)
        status, seq, published = await self._database.run(
            "commit" if then[0] else "append",
            (k.meta, k.log, k.tokens, k.reports, k.catalog, k.files, *then[0]),
            *(keys.FORMAT_VERSION, self._name, *known, token, _member(sent.id), int(strict), entry),
            *(time.time(), sent.values, self._retention.backlog, self._retention.report_ids),
            *(sent.content, formers, _member(origin.file or None), origin.reading),
            *(int(self._retention.values), msgspec.json.encode(deleted) if deleted else b""),
            *(*then[1], len(then[1])),
        )
        if status == b"newer":
            check_format(seq)
        if status == b"stale":
            raise StaleError
        if status == b"backlog":
            raise BusyError(f"{self._retention.backlog:,} cases of this source await diagnosis")
        return Appending(status.decode(), Place(seq, token), published)

    async def has_all(self, reports: Sequence[Identity]) -> bool:
        """Whether `append` would drop each of them."""
        for at in range(0, len(reports), _REPORTS_PER_CALL):
            some = reports[at : at + _REPORTS_PER_CALL]
            names = [n for one in some for n in (one.id, *dict(one.origin.formers))]
            files, scores = await self._database.call_all(
                [
                    ("ZMSCORE", self._keys.files, *(_member(one.origin.file) for one in some)),
                    ("ZMSCORE", self._keys.reports, *map(_member, names)),
                ]
            )
            stored = {n: _fraction(s) for n, s in zip(names, scores, strict=True) if s is not None}
            for (own, _, _, origin), file in zip(some, files, strict=True):
                is_reread = file is not None and _fraction(file) != origin.reading
                was_sent = any(stored.get(one, 2) <= (not first) for one, first in origin.formers)
                if not (own in stored or is_reread or was_sent):
                    return False
        return True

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
        calls = _calls(outcomes)
        call = next(calls, None)
        while call:
            following = next(calls, None)
            summary = b"" if following else msgspec.json.encode(totals)
            names, arguments = self._publishing(through, summary, *call)
            if not await self._database.run("publish", names, *arguments):
                raise StaleError
            call = following

    def _publishing(
        self, through: Place, totals: bytes, after: tuple[int, int], items: list[Argument]
    ) -> _Call:
        k = self._keys
        arguments = keys.FORMAT_VERSION, *through, totals, keys.CASES_GROUP, *after, *items
        return (k.meta, k.tokens, k.alarms, k.windows, k.cases), arguments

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


def _member(name: str | None) -> bytes:
    return b"" if name is None else bytes.fromhex(ids.digest(name, size=16))


def _fraction(score: float | bytes) -> int:
    return round(float(score) % 1 * 65_536)


def _calls(outcomes: Sequence[Outcome]) -> Iterator[tuple[tuple[int, int], list[Argument]]]:
    """At least one: the last item of the call before, and the items of this one."""
    after, items, size = (0, 0), list[Argument](), 0
    for outcome in outcomes:
        for item, (kind, number, text, data) in enumerate(_items(outcome)):
            items += outcome.seq, item, kind, number, text, data
            size += len(text) + len(data)
            if size >= _BYTES_PER_PUBLISH:
                yield after, items
                after, items, size = (outcome.seq, item), [], 0
    yield after, items


def _items(outcome: Outcome) -> Iterator[tuple[str, Argument, bytes, bytes]]:
    """As publish.lua takes them."""
    seq, listed, parcels = (
        outcome.seq,
        outcome.listed,
        list(parcels_of(outcome.cases, outcome.listed)),
    )
    with_alarms = [(case, case.subject.alarm) for case in outcome.cases if case.subject.alarm]
    if listed:
        alarms, windows = listed.pack()
        fields = [f"{seq}-{alarm.index}" for _, alarm in with_alarms]
        fields += [f"{seq}:{one.start}" for one in parcels if one.stop > one.start]
        yield "windows", f"{seq} windows", b"", windows
        yield "list", len(listed), " ".join(fields).encode(), alarms
    else:
        for case, alarm in with_alarms:
            yield "alarm", alarm.index, msgspec.json.encode(alarm), case.pack()
    for one in parcels:
        yield (
            "cases",
            one.count,
            f"{seq} {one.first} {one.start} {one.stop}".encode(),
            join(one.cases),
        )
