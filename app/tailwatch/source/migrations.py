"""Data in an earlier stored format, brought up to today's as it is loaded.

Each format has one step that leads from it to the next. Log entries and findings need none: they
are JSON, and a field that they lack takes its default. So does a setting.
"""

from typing import Any

import msgspec
import numpy as np

from tailwatch.arrays import Records
from tailwatch.changes import news
from tailwatch.changes.events import REACH
from tailwatch.changes.layout import DRIFT, LEVEL, RING, SCATTER, WATCH
from tailwatch.faults.cases import Case, Conviction
from tailwatch.faults.life import Condition
from tailwatch.faults.records import Fault, FaultRecord, Standing
from tailwatch.packing import conform
from tailwatch.source.settings import Settings
from tailwatch.streams import conviction, guard
from tailwatch.streams.policy import Policy
from tailwatch.streams.table import Block, blank, recent_places
from tailwatch.streams.triggers import Trigger
from tailwatch.tails.migration import heads_from_1, heads_from_2, resume_from_1

# The version of everything stored: the keys, log entries, snapshot pages and records.
FORMAT_VERSION = 3

_RECORD = msgspec.json.Decoder(FaultRecord)


def block_of(header: dict[str, Any], stored: Block, settings: Settings) -> Block:
    """A snapshot page's streams. A page of format 1 does not state its format."""
    if header.get("format", 1) == 1:
        stored = _block_from_1(stored)
    if header.get("format", 1) <= 2:
        stored = _block_from_2(stored, [settings.policy(test) for _, test, _ in header["names"]])
    defaults = blank(Policy())
    return Block(*map(conform, stored, defaults))


def fault_record(data: bytes) -> FaultRecord:
    record = _RECORD.decode(data)
    fault = record.fault
    if not fault.began:
        fault.began, fault.lots = fault.opened, [fault.lot] if fault.lot else []
        fault.severity = "critical" if fault.kind == "damage" else "warning"
        record.standings = _standings_from_1(fault, msgspec.json.decode(data))
    if fault.kind == "shift" and not fault.change:
        is_gradual = record.footprint and record.footprint.shape == "creep"
        fault.change = "level" if not is_gradual else "drift" if fault.level else "scatter"
    return record


def waiting_case(data: bytes) -> Case:
    """A case of format 1 has no part. It opens a fault on its diagnosis alone."""
    case = Case.unpack(data)
    subject = case.subject
    if case.windows and not subject.part and not subject.is_monitor:
        subject.triggers |= Trigger.CAPABILITY
        subject.conviction = Conviction("diagnosis", conviction.ENOUGH)
    return case


def _block_from_1(old: Block) -> Block:
    heads, tracks, cells = heads_from_1(old.heads), _tracks_from_1(old), old.cells.copy()
    for row, track in enumerate(tracks):
        latest = old.values[recent_places(track, track["ring_size"]) - tracks[0]["ring_at"]]
        tracks["last_value"][row] = latest[-1] if len(latest) else 0.0
        if not track["is_monitor"]:
            start = track["cells_at"] - tracks[0]["cells_at"]
            since_restart = latest[max(len(latest) - track["fresh"], 0) :]
            resume_from_1(heads[row], cells[start : start + track["cells_size"]], since_restart)
    buckets = np.tile(blank(Policy()).buckets, len(tracks))
    tracks["buckets_at"] = np.arange(len(tracks)) * len(blank(Policy()).buckets)
    return old._replace(heads=heads, tracks=tracks, cells=cells, buckets=buckets)


def _block_from_2(old: Block, policies: list[Policy]) -> Block:
    """Each watcher starts from its stream's stored values, when the next one comes."""
    watches = np.concatenate([blank(policy).watches for policy in policies]).view(WATCH)
    watches["beat"] = old.tracks["id"] % RING
    if "shift_kind" not in (old.heads.dtype.names or ()):  # It was format 1, and had no shifts.
        return old._replace(watches=watches)
    tracks = conform(old.tracks, blank(Policy()).tracks)
    tracks["told_at"], tracks["event"] = old.heads["told_at"], old.heads["onset"]
    for row in np.flatnonzero(old.heads["shifted"]).tolist():
        _carry_shift_on(old.heads[row], int(old.tracks["onset_part"][row]), watches[row])
    return old._replace(heads=heads_from_2(old.heads), tracks=tracks, watches=watches)


def _carry_shift_on(head: np.void, part: int, watch: np.void) -> None:
    """An open shift, and the one that first left home, become changes that can end."""
    kind = (LEVEL, DRIFT, SCATTER, DRIFT)[head["shift_kind"]]
    shifts = {head["home_onset"]: (LEVEL, head["home"]), head["onset"]: (kind, head["shift_from"])}
    for onset, (kind, left) in shifts.items():
        size = REACH * head["sigma"] if kind == SCATTER else head["shift_to"] - left
        news.carry_on(watch, kind, (onset, part), size, (left, head["shift_sigma"]))
    watch["count"] = head["onset"] - 1


def _tracks_from_1(old: Block) -> Records:
    then = old.tracks
    tracks = conform(then, blank(Policy()).tracks)
    # `faulty` said that a monitor's path is damaged, or that a test must not learn.
    is_monitor, faulty = then["is_monitor"] != 0, then["faulty"] != 0
    tracks["damaged"] = is_monitor & faulty
    tracks["guard"] = np.select(
        [then["tainted"] != 0, faulty & ~is_monitor], [guard.MISLED, guard.PAUSED], guard.TRUSTED
    )
    # Any of them may have an open fault, which closes when the stream says that it is capable.
    tracks["standing"], tracks["was_capable"] = conviction.DOUBTED, then["tainted"] == 0
    tracks["next_review"] = 0
    return tracks


def _standings_from_1(fault: Fault, then: dict[str, Any]) -> dict[str, Standing]:
    if fault.kind == "capability":
        return {position: Standing(Condition.INCAPABLE) for position in then["holding"]}
    condition = Condition.SHIFTED if fault.kind == "shift" else Condition.DAMAGED
    return {position: Standing(condition) for position in fault.positions}
