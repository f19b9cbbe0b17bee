"""Data in an earlier stored format, brought up to today's as it is loaded.

Each format has one step that leads from it to the next. Log entries, cases and findings need none:
they are JSON, and a field that they lack takes its default. So does a setting.
"""

from typing import Any

import msgspec
import numpy as np

from tailwatch.arrays import Records
from tailwatch.faults.life import Condition
from tailwatch.faults.records import FaultRecord, Standing
from tailwatch.packing import conform
from tailwatch.streams import guard
from tailwatch.streams.policy import Policy
from tailwatch.streams.table import Block, blank
from tailwatch.tails.migration import detectors_from_1

# The version of everything stored: the keys, log entries, snapshot pages and records.
FORMAT_VERSION = 2

_RECORD = msgspec.json.Decoder(FaultRecord)


def block_of(header: dict[str, Any], stored: Block) -> Block:
    """A snapshot page's streams. A page of format 1 does not state its format."""
    if header.get("format", 1) == 1:
        stored = _block_from_1(stored)
    defaults = blank(Policy())
    return Block(*map(conform, stored, defaults))


def fault_record(data: bytes) -> FaultRecord:
    record = _RECORD.decode(data)
    if not record.standings and record.fault.state != "closed":
        record.standings = _standings_from_1(record, msgspec.json.decode(data))
    return record


def _block_from_1(old: Block) -> Block:
    return old._replace(heads=detectors_from_1(old.heads), tracks=_tracks_from_1(old))


def _tracks_from_1(old: Block) -> Records:
    then = old.tracks
    tracks = conform(then, blank(Policy()).tracks)
    tracks["quiet_at"] = then["settle_at"]
    tracks["grade"], tracks["worst_grade"] = then["finding"], then["worst_finding"]
    # `next_review` was the date of the second report of quiet while no review was due.
    tracks["long_quiet_at"] = np.where(then["review_gap"] == 0, then["next_review"], 0)
    # `faulty` said that a monitor's path is damaged, and counted a test's passes down.
    is_monitor = then["is_monitor"] != 0
    tracks["damaged"] = np.where(is_monitor, then["faulty"], 0)
    tracks["passes_needed"] = np.where(is_monitor, 0, then["faulty"])
    tracks["guard"] = np.select(
        [then["tainted"] != 0, tracks["passes_needed"] > 0],
        [guard.MISLED, guard.PAUSED],
        guard.TRUSTED,
    )
    return tracks


def _standings_from_1(record: FaultRecord, then: dict[str, Any]) -> dict[str, Standing]:
    fault = record.fault
    if fault.kind != "capability":
        condition = Condition.SHIFTED if fault.kind == "shift" else Condition.DAMAGED
        return {position: Standing(condition, 0) for position in fault.positions}
    return {
        position: Standing(
            Condition.SPORADIC if position in then["sporadic"] else Condition.INCAPABLE, count
        )
        for position, count in then["holding"].items()
    }
