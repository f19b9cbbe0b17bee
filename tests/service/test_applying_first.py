"""A panel may be applied before it is logged. Nothing of it may show unless it then is logged."""

import asyncio

import numpy as np
import pytest

from tailwatch.service import follower
from tailwatch.service.config import Config
from tailwatch.service.service import Service
from tailwatch.source.entries import Measurements, NewSettings
from tailwatch.source.state import SourceState
from tailwatch.store import alarms
from tailwatch.store.database import Database
from tailwatch.store.errors import UnavailableError
from tests.reports import panels
from tests.source.test_state import seen

SETTINGS = NewSettings({"calibration_size": 40, "hold_thresholds": True})


def entry(number, values):
    report = panels(values)
    return Measurements.of(type(report)(**vars(report) | {"id": str(number)}), 0)


@pytest.mark.parametrize("trouble", ["none", "rival", "lost request", "lost reply"])
def test_the_state_follows_the_log_whatever_comes_between(servers, monkeypatch, trouble):
    monkeypatch.setattr(follower, "_ALONE_FOR", 2)
    url, commits, logged = servers.redis().url, [], {}
    entries = [entry(0, np.random.default_rng(0).normal(size=40))]
    entries += [entry(number, [50.0 + number]) for number in range(1, 8)]
    rivals = entry("rival", [-50.0])

    class Troubled(Database):
        async def run(self, script, *arguments):
            commits.extend([script] * (script == "commit"))
            now = trouble if script == "commit" and len(commits) == 2 else "none"
            if now == "rival":
                logged[(await Service(Config(), self).write("a", rivals)).outcome.seq] = rivals
            if now == "lost request":
                raise UnavailableError
            result = await super().run(script, *arguments)
            if now == "lost reply":
                raise UnavailableError
            return result

    async def run():
        database, answered = Troubled(url), []
        service = Service(Config(), database)
        for one in (SETTINGS, *entries, entries[-1]):
            try:
                written = await service.write("a", one)
            except UnavailableError:
                written = await service.write("a", one)
            logged[written.outcome.seq] = one
            answered += written.outcome.alarms
        assert written.duplicate
        async with service.reading("a") as state:
            stored = [alarm async for alarm in alarms.scan(database, state.id, False)]
        await database.close()
        return state, answered[:-1], stored

    state, answered, stored = asyncio.run(run())
    expected = SourceState("a")
    assert sorted(logged) == [*range(1, 10 + (trouble == "rival"))]
    raised = [alarm for seq in sorted(logged) for alarm in expected.apply(logged[seq]).alarms]
    assert len(commits) >= 3
    assert seen(state) == seen(expected)
    assert stored == raised
    assert answered == [alarm for alarm in raised if alarm.report != "rival"]
