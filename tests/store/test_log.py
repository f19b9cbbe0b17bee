import asyncio
import json

import numpy as np
import pytest
from msgspec.json import encode

from tailwatch.formats.body import parse_report
from tailwatch.formats.origins import Origin
from tailwatch.source.entries import Identity, Measurements, NewSettings, pack_entry
from tailwatch.source.state import SourceState
from tailwatch.store import alarms, keys, log
from tailwatch.store.database import Database
from tailwatch.store.errors import StaleError, UnavailableError
from tailwatch.store.retention import Retention
from tailwatch.store.settling import Settler


class Troubled(Database):
    """Lets `trouble` stand in for one call of the publishing script."""

    def __init__(self, url, at, trouble):
        super().__init__(url)
        self.calls, self.at, self.trouble = 0, at, trouble

    async def run(self, script, *arguments):
        self.calls += script == "publish"
        if script == "publish" and self.calls == self.at:
            return self.trouble()
        return await super().run(script, *arguments)


def fail():
    raise UnavailableError


def lose():
    """As a primary does that answers and then fails over."""
    return 1


def entries():
    values = np.random.default_rng(0).normal(size=500)
    values[300:] += 50
    bodies = ({"columns": {"test": "R1", "value": part.tolist()}} for part in np.split(values, 5))
    reports = (parse_report(json.dumps(body).encode()) for body in bodies)
    return [NewSettings({"hold_thresholds": True}), *(Measurements.of(r, 0) for r in reports)]


async def publish_twice(database, error):
    state, place, outcomes = SourceState("a"), log.Place(), []
    source = log.Log(database, "a", Retention())
    for entry in entries():
        place = (await source.append(place, pack_entry(entry), Identity(), True)).place
        outcomes.append(state.apply(entry))
    with pytest.raises(error):
        await source.publish(place, outcomes, state.totals.current())
    assert (await source.head()).published == 0
    await source.publish(place, outcomes, state.totals.current())
    assert (await source.head()).published == place.seq

    stored = [alarm async for alarm in alarms.scan(database, state.id, newest_first=False)]
    assert len(stored) == 200
    assert stored == [alarm for outcome in outcomes for alarm in outcome.alarms]
    for alarm in stored[::40]:
        assert (await alarms.window(database, alarm.id)).windows[""][-1] == alarm.value
    claim = await Settler(database, state.id, Retention()).claim("worker")
    queued = [case for parcel in claim.parcels for case in parcel.cases]
    assert queued == [case.pack() for outcome in outcomes for case in outcome.cases]
    with_cases = sum(bool(case.subject.alarm) for outcome in outcomes for case in outcome.cases)
    assert claim.backlog == claim.count == len(queued) + 200 - with_cases
    await database.close()


@pytest.mark.parametrize(("trouble", "error"), [(fail, UnavailableError), (lose, StaleError)])
def test_publishing_that_is_cut_short_is_finished_with_nothing_lost_or_doubled(
    servers, monkeypatch, trouble, error
):
    monkeypatch.setattr(log, "_BYTES_PER_PUBLISH", 1000)
    redis = servers.redis()
    for at in range(1, 6):
        redis.client.flushall()
        asyncio.run(publish_twice(Troubled(redis.url, at, trouble), error))


def test_a_former_id_counts_only_if_a_release_that_gave_it_stored_it(servers):
    async def statuses(database, *identities):
        source, entry = log.Log(database, "a", Retention()), pack_entry(entries()[1])
        try:
            return [
                (await source.append(log.Place(), entry, one, False)).status for one in identities
            ]
        finally:
            await database.close()

    # Format 1 stored no checksum with an id.
    stored = Identity("old", 1, 0), Identity("new", 1, 1), Identity("marked", 1, 2)
    formers = ("old", True), ("new", False), ("new", True), ("marked", False)
    later = [Identity(f"own {one}", 1, 2, Origin(formers=(one,))) for one in formers]
    found = asyncio.run(statuses(Database(servers.redis().url), *stored, *later))
    assert found[3:] == ["duplicate", "duplicate", "appended", "appended"]


def test_an_entry_that_format_1_has_half_published_is_published_anew(servers):
    async def run():
        database, state, place = Database(servers.redis().url), SourceState("a"), log.Place()
        source, k = log.Log(database, "a", Retention()), keys.of_source(state.id)
        for entry in entries()[:5]:
            if place.seq:
                await source.publish(place, [], state.totals.current())
            place = (await source.append(place, pack_entry(entry), Identity(), True)).place
            outcome = state.apply(entry)
        for alarm in outcome.alarms[:40]:
            await database.call("XADD", k.alarms, f"5-{alarm.index}", "alarm", encode(alarm))
        await database.call("HSET", k.meta, "staged_seq", 5, "staged_item", 39)
        await source.publish(place, [outcome], state.totals.current())
        stored = [alarm async for alarm in alarms.scan(database, state.id, newest_first=False)]
        claim = await Settler(database, state.id, Retention()).claim("worker")
        await database.close()
        assert stored == outcome.alarms
        assert claim.count >= len(stored) == 100

    asyncio.run(run())
