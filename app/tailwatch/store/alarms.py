"""Reading published alarms, their windows and their diagnoses. `keys.py` says where they are."""

from collections.abc import AsyncIterator, Collection, Sequence

import msgspec

from tailwatch import ids
from tailwatch.faults.alarm_list import AlarmList
from tailwatch.faults.cases import Alarm, Case
from tailwatch.faults.examination import Finding
from tailwatch.faults.stage_two import NO_FAULT
from tailwatch.store import keys
from tailwatch.store.database import Database
from tailwatch.streams.notes import IN_CASE

_PER_READ = 250
_DECODER = msgspec.json.Decoder(Alarm)

# The findings on a parcel's alarms that have no case, by index. The plainly capable are left out.
Briefs = dict[int, Finding]


async def scan(
    database: Database, source_id: str, newest_first: bool, after: tuple[int, int] | None = None
) -> AsyncIterator[Alarm]:
    """A source's alarms, from beyond the (seq, index) given."""
    command, start, end = ("XREVRANGE", "+", "-") if newest_first else ("XRANGE", "-", "+")
    step = -1 if newest_first else 1
    async for seq, some in _range(
        database, source_id, command, str(after[0]) if after else start, end
    ):
        listed = some if isinstance(some, AlarmList) else None
        if listed is None:
            if not after or step * ids.rank(some[0].id) > step * ids.rank(
                ids.alarm_id(source_id, *after)
            ):
                yield some[0]
            continue
        places = listed.order[::step]
        if after and seq == after[0]:
            places = places[step * listed.notes["index"][places] > step * after[1]]
        for at in range(0, len(places), _PER_READ):
            for alarm in listed.at(places[at : at + _PER_READ]):
                yield alarm


async def of_entry(database: Database, source_id: str, seq: int) -> Sequence[Alarm]:
    found = [some async for _, some in _range(database, source_id, "XRANGE", str(seq), str(seq))]
    return found[0] if len(found) == 1 else [alarm for some in found for alarm in some]


async def lists(database: Database, source_id: str, seqs: Collection[int]) -> dict[int, AlarmList]:
    """Of those entries that still have one."""
    found = await database.call("HMGET", keys.of_source(source_id).windows, *seqs) if seqs else []
    return {seq: AlarmList.unpack(data) for seq, data in zip(seqs, found, strict=True) if data}


async def add_windows(database: Database, source_id: str, listed: AlarmList) -> bool:
    """False if they are no longer kept."""
    key, field = keys.of_source(source_id).windows, f"{listed.heading.seq} windows"
    if listed.spans is None and (data := await database.call("HGET", key, field)):
        listed.add_windows(data)
    return listed.spans is not None


async def get(database: Database, alarm_id: str) -> Alarm | None:
    if (where := _locate(alarm_id)) is None:
        return None
    if in_list := await _in_list(database, *where):
        return in_list[0].at(slice(in_list[1], in_list[1] + 1))[0]
    entry = "{}-{}".format(*where[1:])
    found = await database.call("XRANGE", keys.of_source(where[0]).alarms, entry, entry)
    return _DECODER.decode(found[0][1][b"alarm"]) if found and b"alarm" in found[0][1] else None


async def window(database: Database, alarm_id: str) -> Case | None:
    if (where := _locate(alarm_id)) is None:
        return None
    if in_list := await _in_list(database, *where):
        is_kept = await add_windows(database, where[0], in_list[0])
        return in_list[0].case(in_list[1]) if is_kept else None
    found = await database.call(
        "HGET", keys.of_source(where[0]).windows, "{}-{}".format(*where[1:])
    )
    return Case.unpack(found) if found else None


async def finding(database: Database, alarm_id: str) -> Finding | None:
    """It is brief, with no clusters, if the alarm had no case."""
    if (where := _locate(alarm_id)) is None:
        return None
    (source_id, seq, index), k = where, keys.of_source(where[0])
    if found := await database.call("HGET", k.diagnoses, f"{seq}-{index}"):
        return msgspec.json.decode(found, type=Finding)
    in_list = await _in_list(database, source_id, seq, index)
    if in_list is None or in_list[0].notes["route"][in_list[1]] == IN_CASE:
        return None
    entries = await database.call("XRANGE", k.alarms, seq, seq)
    fields = (field.partition(b":")[2] for _, one in entries for field in one[b"fields"].split())
    start = max((at for at in map(int, filter(None, fields)) if at <= in_list[1]), default=0)
    if not (found := await database.call("HGET", k.diagnoses, f"{seq}:{start}")):
        return None
    return msgspec.json.decode(found, type=Briefs).get(index, NO_FAULT)


async def _in_list(
    database: Database, source_id: str, seq: int, index: int
) -> tuple[AlarmList, int] | None:
    listed = (await lists(database, source_id, [seq])).get(seq)
    place = listed.place_of(index) if listed else None
    return None if listed is None or place is None else (listed, place)


async def _range(
    database: Database, source_id: str, command: str, start: str, end: str
) -> AsyncIterator[tuple[int, Sequence[Alarm]]]:
    """Each entry's number, with its list or its one alarm."""
    key = keys.of_source(source_id).alarms
    while found := await database.call(command, key, start, end, "COUNT", _PER_READ):
        entries = [(int(entry.partition(b"-")[0]), fields) for entry, fields in found]
        listed = await lists(database, source_id, [seq for seq, one in entries if b"count" in one])
        for seq, fields in entries:
            if b"alarm" in fields:
                yield seq, [_DECODER.decode(fields[b"alarm"])]
            elif seq in listed:
                yield seq, listed[seq]
        if len(found) < _PER_READ:
            return
        start = "(" + found[-1][0].decode()


def _locate(alarm_id: str) -> tuple[str, int, int] | None:
    where = ids.locate(alarm_id)
    return where if where and ids.alarm_id(*where) == alarm_id else None
