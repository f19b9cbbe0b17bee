"""A backtest's own process: it replays a source's archive, and writes nothing but its progress."""

import asyncio
import logging
import os
import sys
import time
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from tailwatch import ids
from tailwatch.archive import rebuilding
from tailwatch.archive.columns import microseconds_of, numbers
from tailwatch.archive.selection import Wanted
from tailwatch.faults.incidents import worst_first
from tailwatch.faults.records import MONITOR_KINDS, Incident, PartCounts
from tailwatch.formats.json_body import BodyError
from tailwatch.offline.backtest import Rerun
from tailwatch.service.config import Config
from tailwatch.service.parsing import end_with_parent
from tailwatch.service.past_peers import PastPeers
from tailwatch.service.scanning import Scan
from tailwatch.service.shelf import Shelf
from tailwatch.source.admission import NotFoundError
from tailwatch.store.backtests import Progress
from tailwatch.store.database import Database
from tailwatch.store.errors import StoreError, UnavailableError
from tailwatch.store.faults import FaultStore

# So many values from before the period are replayed first, for the detectors to learn from.
WARM_UP_VALUES = 5_000_000
_TELL_EVERY_S = 0.5
_PATIENCE_S = 60


@dataclass(frozen=True)
class Job:
    """`settings` are the changes. The period is in microseconds.

    `part_counts` are those of the incidents that were going on when it was asked for.
    """

    source: str
    settings: dict[str, Any]
    since: int | None
    until: int | None
    part_counts: dict[str, PartCounts]


def main(config: Config, url: str, job: Job, backtest_id: str) -> None:
    end_with_parent()
    logging.disable(logging.WARNING)  # The service has said what there is to say of Redis.
    if sys.platform != "win32":
        os.nice(19)
    asyncio.run(_main(config, Database(url, _PATIENCE_S), job, backtest_id))


async def _main(config: Config, database: Database, job: Job, backtest_id: str) -> None:
    progress = Progress(database, job.source, backtest_id)
    try:
        await _run(config, database, job, progress)
    except (BodyError, NotFoundError, UnavailableError, StoreError) as error:
        await progress.update(state="failed", error=str(error))
    finally:
        await database.close()


async def _run(config: Config, database: Database, job: Job, progress: Progress) -> None:
    shelf, period = Shelf(config.archive_place or "", database), Wanted({}, job.since, job.until)
    listing = await Scan(database, shelf, job.source, period).listing()
    backlog = listing.status.unarchived
    stretches = [one for one in listing.stretches if Wanted(until=job.until).touches(one)]
    start = next((at for at, one in enumerate(stretches) if period.touches(one)), len(stretches))
    warm_up = 0
    while start and warm_up < WARM_UP_VALUES:
        start -= 1
        warm_up += stretches[start].values
    total = sum(one.values for one in stretches[start:] if not one.missing)
    total += backlog.values if backlog else 0
    wanted = Wanted(until=job.until, first=stretches[start].first << 18 if start else None)
    scan, peers = Scan(database, shelf, job.source, wanted), PastPeers(database, shelf)
    rerun = Rerun(job.source, job.settings, period, config.quota, peers)
    told_at, actual_alarms = 0.0, 0
    async for chunk in scan.chunks([*rebuilding.COLUMNS, "alarm"]):
        actual_alarms += int(numbers(period.of(chunk.rows), "alarm").sum())
        async for peers.now in rerun.take(chunk):
            if time.monotonic() > told_at + _TELL_EVERY_S:
                done = min(rerun.values / max(total, 1), 0.99)
                await progress.update(progress=done, values=rerun.values)
                told_at = time.monotonic()
    store = FaultStore(database, ids.source_id(job.source))
    stored = await store.incident_records([one.id for one in await store.all_incidents(True, True)])
    actual = [
        one.incident
        for one in stored
        if not any(member.kind in MONITOR_KINDS for member in one.members.values())
    ]
    for one in actual:
        if one.state != "closed":
            one.parts = job.part_counts.get(one.id, one.parts)
    await progress.update(
        state="done",
        progress=1.0,
        values=rerun.values,
        alarms=rerun.alarms,
        actual_alarms=actual_alarms,
        incidents=_within(rerun.incidents(), period),
        actual=_within(actual, period),
        warnings=scan.warnings,
    )


def _within(incidents: list[Incident], period: Wanted) -> list[Incident]:
    def is_within(one: Incident) -> bool:
        times = one.opened, one.closed or "9999-12-31T00:00:00Z"
        opened, closed = (microseconds_of(datetime.fromisoformat(time)) for time in times)
        return period.overlaps(opened, closed)

    own = (one for one in incidents if not one.merged_into)
    return sorted(filter(is_within, own), key=worst_first, reverse=True)
