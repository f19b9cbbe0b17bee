"""Reading published alarms, their windows and their diagnoses."""

from collections.abc import AsyncIterator

import msgspec

from tailwatch import ids
from tailwatch.faults.cases import Alarm, Case
from tailwatch.faults.examination import Finding
from tailwatch.store import keys
from tailwatch.store.database import Database

_PER_READ = 250
_DECODER = msgspec.json.Decoder(Alarm)


def scan(
    database: Database, source_id: str, newest_first: bool, after: tuple[int, int] | None = None
) -> AsyncIterator[Alarm]:
    """A source's alarms, from beyond the (seq, index) given."""
    command, start, end = ("XREVRANGE", "+", "-") if newest_first else ("XRANGE", "-", "+")
    return _range(database, source_id, command, "({}-{}".format(*after) if after else start, end)


async def of_entry(database: Database, source_id: str, seq: int) -> list[Alarm]:
    return [alarm async for alarm in _range(database, source_id, "XRANGE", str(seq), str(seq))]


async def get(database: Database, alarm_id: str) -> Alarm | None:
    place = _place(alarm_id)
    found = place and await database.call("XRANGE", place[0].alarms, place[1], place[1])
    return _DECODER.decode(found[0][1][b"alarm"]) if found else None


async def window(database: Database, alarm_id: str) -> Case | None:
    place = _place(alarm_id)
    found = place and await database.call("HGET", place[0].windows, place[1])
    return Case.unpack(found) if found else None


async def finding(database: Database, alarm_id: str) -> Finding | None:
    place = _place(alarm_id)
    found = place and await database.call("HGET", place[0].diagnoses, place[1])
    return msgspec.json.decode(found, type=Finding) if found else None


async def _range(
    database: Database, source_id: str, command: str, start: str, end: str
) -> AsyncIterator[Alarm]:
    key = keys.of_source(source_id).alarms
    while found := await database.call(command, key, start, end, "COUNT", _PER_READ):
        for _, fields in found:
            yield _DECODER.decode(fields[b"alarm"])
        if len(found) < _PER_READ:
            return
        start = "(" + found[-1][0].decode()


def _place(alarm_id: str) -> tuple[keys.SourceKeys, str] | None:
    place = ids.locate(alarm_id)
    if place is None or ids.alarm_id(*place) != alarm_id:
        return None
    return keys.of_source(place[0]), f"{place[1]}-{place[2]}"
