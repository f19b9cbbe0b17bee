"""Monitors in a source: each path is a stream whose values are the monitor's scores."""

import inspect
import math
from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np
from msgspec import structs
from numpy.typing import NDArray

from tailwatch.arrays import Floats
from tailwatch.changes import news
from tailwatch.faults.cases import Course, Subject
from tailwatch.formats.capture_body import CONDITION_MARK
from tailwatch.formats.json_body import BodyError, shown
from tailwatch.signals import trend
from tailwatch.signals.life import Life
from tailwatch.signals.monitor import (
    DAMAGE_ALARMS,
    DAMAGE_CAPTURES,
    STATUSES,
    TRENDS,
    DeadChannelError,
    Monitor,
    Verdict,
)
from tailwatch.streams.table import StreamTable, recent_places
from tailwatch.streams.track import claim_place
from tailwatch.streams.triggers import Trigger

if TYPE_CHECKING:
    from tailwatch.signals.location import Location

# Imported on first use: they bring scipy, which would slow every start.
METHODS = {
    "spectral_mask": "tailwatch.signals.spectral_mask:SpectralMask",
    "lamb_wave": "tailwatch.signals.lamb_wave:LambWave",
    "hankel": "tailwatch.signals.hankel:HankelTest",
    "ar_arx": "tailwatch.signals.ar_arx:ArArx",
}
# What a monitor that was stored without these parameters goes on with.
_AS_STORED = {"variant": "paper", "tail": "frozen"}
# These can change without a new baseline.
_ADJUSTABLE = {"threshold", "positions", "bearing"}
# A request that repeats the others leaves these as they are, unless it gives them.
_KEPT = {*_AS_STORED, *_ADJUSTABLE, "sensitivity", "decimation"}
_LIFE = "life"

# A track's `damaged` has a bit for each status, which is set while that troubles the path. The
# first is for judged captures that alarm.
_DAMAGED = 1
_BLIND = 2 ** len(STATUSES) - 1 - _DAMAGED


def defaults(method: str) -> dict[str, Any]:
    known = inspect.signature(_monitor_class(method)).parameters
    own = {name: known[name].default for name in known}
    return {"method": method} | own | ({"positions": None} if method == "lamb_wave" else {})


def in_full(stored: dict[str, Any]) -> dict[str, Any]:
    """A stored monitor's parameters, with those that have been added since."""
    return defaults(stored["method"]) | _AS_STORED | stored


def complete(parameters: dict[str, Any], stored: dict[str, Any] | None = None) -> dict[str, Any]:
    """Checked parameters with the defaults written out, so that they outlast a new default.

    `stored` are those of the monitor that has the name now. A script that sets it up each time it
    runs must not cost it its baseline, or what someone has adjusted since.
    """
    method = parameters.get("method")
    if not isinstance(method, str) or method not in METHODS:
        raise BodyError("method", f"expected one of {', '.join(METHODS)}, got {shown(method)}")
    known = defaults(method)
    for name in sorted(parameters.keys() - known.keys()):
        problem = f"is not a parameter of {method}, which has {', '.join(list(known)[1:])}"
        raise BodyError(shown(name).strip('"'), problem)
    full = known | parameters
    if stored:
        now = in_full(stored)
        again = full | {name: now[name] for name in (_KEPT & now.keys()) - parameters.keys()}
        full = again if _learns_alike(again, now) else full
    try:
        build(full)
        if full.get("positions") is not None:
            from tailwatch.signals.location import checked_positions

            full["positions"] = checked_positions(full["positions"])
    except ValueError as error:
        raise BodyError.of(error) from None
    return full


def build(parameters: dict[str, Any]) -> Monitor:
    arguments = _AS_STORED | parameters
    arguments.pop("positions", None)
    return _monitor_class(arguments.pop("method"))(**arguments)


def redefine(table: StreamTable, row: int, parameters: dict[str, Any]) -> None:
    """Give a path new parameters. It keeps its baseline if they do not bear on that."""
    before, monitor = table.monitors[row]
    if before["method"] == parameters["method"] and _learns_alike(
        in_full(before), in_full(parameters)
    ):
        table.monitors[row] = parameters, restored(parameters, export(monitor))
    else:
        start(table, row, parameters)


def start(table: StreamTable, row: int, parameters: dict[str, Any]) -> None:
    """Put an empty monitor in the row. If it was blind, it is until it has judged captures.

    Its life goes on, unless its scores are of another kind from now on.
    """
    monitor, (_, before) = build(parameters), table.monitors.get(row, (None, None))
    if before and before._life and _kind_of(before) == _kind_of(monitor):
        monitor._life = before._life
        monitor._life.course = trend.new_course()
    table.monitors[row] = parameters, monitor
    heads, tracks, *_, watches = table.arrays
    news.start_over(watches, [row], watches["count"][[row]])
    heads["calibrated"][row] = heads["collected"][row] = tracks["fresh"][row] = 0
    heads["calibration_size"][row] = parameters["baseline_size"]
    tracks["alarm_chance"][row] = parameters["risk"]
    tracks["damaged"][row] &= _BLIND


def check(monitor: Monitor, samples: Floats, speed: float | None, in_scan: bool) -> None:
    """Raise `CaptureError`. One dead sensor does not cost a scan its other paths."""
    try:
        monitor.check(samples, speed=speed)
    except DeadChannelError:
        if not (in_scan and monitor.reports_dead_sensors):
            raise


def step(table: StreamTable, row: int, samples: Floats, speed: float | None) -> Verdict:
    """The capture is in the log by now, so a failure here must not stop the source for ever."""
    monitor = table.monitors[row][1]
    try:
        return monitor.step(samples, speed=speed)
    except (ValueError, ArithmeticError) as error:
        if isinstance(error, DeadChannelError) and monitor.reports_dead_sensors:
            return monitor.dead_sensor()
        verdict = monitor.dead_sensor() if monitor.calibrated else Verdict()
        return replace(verdict, details={"waiting": f"this capture could not be used: {error}"})


def record(
    table: StreamTable, row: int, verdict: Verdict, stamp: tuple[int, float], odds: float
) -> int:
    """Enter a capture's verdict in its stream. Returns the triggers for a case, if any.

    `stamp` is its log entry and its time, and `odds` are the watcher's. A score that was not judged
    has no threshold, and its mark has its status in place of a part.
    """
    heads, tracks, _, values, marks, *_ = table.arrays
    head, track, monitor = heads[row], tracks[row], table.monitors[row][1]
    head["count"] += 1
    head["calibrated"] = monitor.calibrated
    seq, time = track["seq"], track["time"] = stamp
    if verdict.score is None:
        is_learned = "waiting" not in verdict.details
        head["collected"] = min(head["collected"] + is_learned, head["calibration_size"])
        return 0
    place, status = claim_place(track), STATUSES.index(verdict.status)
    values[place] = track["last_value"] = verdict.score
    marks[place] = math.nan, math.nan if status else verdict.threshold, seq % 2**32, status
    track["expected_alarms"] += 0.0 if status else track["alarm_chance"]
    track["alarms"] += verdict.alarm

    counts, before = latest_counts(table, row), int(track["damaged"])
    showing = sum(1 << at for at, count in enumerate(counts) if count)
    # Captures that cannot be judged add up, whatever the reason for each.
    lasts = (sum(counts[1:]) if status and not before & _BLIND else counts[status]) >= DAMAGE_ALARMS
    now = track["damaged"] = lasts << status | (before & showing)
    worsens = _follow(table, row, verdict, bool(before & _DAMAGED), odds)
    life_of(monitor).add(verdict, int(head["count"]), time, monitor._bands)
    return (
        (Trigger.ALARM if verdict.alarm else 0)
        | (Trigger.DAMAGE if worsens or now & ~before & _BLIND else 0)
        | (Trigger.RETURN if before & _BLIND & ~now else 0)
    )


def latest_counts(table: StreamTable, row: int) -> list[int]:
    """How many of the latest captures alarm, and how many have each of the other statuses."""
    _, tracks, _, values, marks, *_ = table.arrays
    recent = recent_places(tracks[row], min(DAMAGE_CAPTURES, tracks["fresh"][row]))
    counts = np.bincount(marks["part"][recent], minlength=len(STATUSES)).tolist()
    return [int(np.count_nonzero(values[recent] > marks["upper"][recent])), *counts[1:]]


def _follow(table: StreamTable, row: int, verdict: Verdict, was_told: bool, odds: float) -> bool:
    """Whether the capture brings the path's trend to a stage that a person must hear of."""
    monitor, watch = table.monitors[row][1], table.arrays.watches[row]
    course = life_of(monitor).course[0]
    if verdict.status != "judged":
        return False
    scores = map(monitor._decibels, (verdict.score or 0.0, verdict.threshold or 0.0))
    rms = verdict.details.get("rms_ratio", math.nan)
    sizes = trend.Sizes(next(scores), next(scores), monitor._large_rise, rms)
    if was_told and not course["stage"]:
        trend.carry_on(course, sizes)
    trend.take(course, watch, sizes, odds)
    if not table.arrays.tracks["damaged"][row] & _DAMAGED:
        trend.rest(course, watch, sizes.threshold)
    if not (verdict.alarm and latest_counts(table, row)[0] >= DAMAGE_ALARMS):
        return False
    return trend.worsens(course, watch, sizes, odds < math.inf and monitor._is_ready_for_trend)


def explain(
    table: StreamTable, name: str, subjects: dict[int, Subject], verdicts: dict[str, Verdict] | None
) -> None:
    """Tell one scan's cases, by row, what troubles their paths and where the damage is worst.

    There are no `verdicts` for a scan that a release with no trends has published.
    """
    tracks = table.arrays.tracks
    for row, subject in subjects.items():
        subject.damaged, subject.shift = bool(tracks["damaged"][row] & _DAMAGED), None
        # Only a capture of that status can begin a trouble.
        subject.status = table.monitors[row][1].status
        subject.blind = [
            s for at, s in enumerate(STATUSES) if at and tracks["damaged"][row] >> at & 1
        ]
        if verdicts is not None:
            subject.course = _course(table, row, verdicts[subject.position].details)
    opening = [subject for subject in subjects.values() if subject.triggers & Trigger.DAMAGE]
    rows = rows_of(table, name) if opening else []
    damaged = [row for row in rows if tracks["damaged"][row] & _DAMAGED]
    unjudged = [row for row in rows if table.monitors[row][1].status == "conditions"]
    # Heat reaches most paths. On a few, beside others that are damaged, it is the damage's doing.
    unjudged = unjudged if damaged and 2 * len(unjudged) < len(rows) else []
    for subject in (subjects[row] for row in unjudged if row in subjects):
        subject.status, subject.damaged = "judged", True
    if not any(subject.status == "judged" for subject in opening):
        return
    worst, place = max(damaged, key=lambda row: _ratio(table, row)), location(table, name)
    path, near = (
        table.names[worst].position,
        f"x = {place.x:.3g}, y = {place.y:.3g}" if place else "",
    )
    course = _course(table, worst, (verdicts or {}).get(path, Verdict()).details)
    course.unjudged = [table.names[row].position for row in unjudged]
    for subject in subjects.values():
        subject.worst_path, subject.near = path, near
        if own := subject.course:
            subject.course = structs.replace(course, stage=own.stage, alarms=own.alarms)


def _course(table: StreamTable, row: int, details: dict[str, Any]) -> Course:
    monitor = table.monitors[row][1]
    course, alarms = life_of(monitor).course[0], latest_counts(table, row)[0]
    figures = _ratio(table, row), details.get("rms_ratio"), monitor._grown(details)
    return Course(int(course["stage"]), alarms, TRENDS[course["trend"]], *figures)


def life_of(monitor: Monitor) -> Life:
    monitor._life = monitor._life or Life(max(len(monitor._band_edges) - 1, 0))
    return monitor._life


def export(monitor: Monitor) -> dict[str, NDArray[np.generic]]:
    return monitor._export() | ({_LIFE: monitor._life.export()} if monitor._life else {})


def restored(parameters: dict[str, Any], arrays: dict[str, NDArray[Any]]) -> Monitor:
    monitor = build(parameters)
    monitor._life = Life.restored(arrays.pop(_LIFE)) if _LIFE in arrays else None
    monitor._restore(arrays)
    return monitor


def location(table: StreamTable, name: str) -> "Location | None":
    """Of the damage that the latest captures show, if the transducers have positions."""
    rows = rows_of(table, name)
    positions = table.monitors[rows[0]][0].get("positions") if rows else None
    if not positions:
        return None
    from tailwatch.signals.scan import locate_damage

    names = {row: table.names[row].position.partition(CONDITION_MARK) for row in rows}
    condition = names[max(rows, key=table.arrays.tracks["seq"].__getitem__)][2]
    paths = {path: table.monitors[row][1] for row, (path, _, c) in names.items() if c == condition}
    return locate_damage(paths, positions)


def rows_of(table: StreamTable, name: str) -> list[int]:
    return [row for (monitor, _), row in table.monitor_rows.items() if monitor == name]


def recall(table: StreamTable, name: str, path: str, seq: int) -> Verdict:
    """The verdict that log entry `seq` got, as far as the stream still holds it."""
    row = table.monitor_rows.get((name, path))
    if row is None:
        return Verdict()
    _, tracks, _, values, marks, *_ = table.arrays
    places, monitor = recent_places(tracks[row], tracks["ring_size"][row]), table.monitors[row][1]
    for place in places[marks["seq"][places] == seq % 2**32]:
        score, threshold = float(values[place]), float(marks["upper"][place])
        status = STATUSES[marks["part"][place]]
        verdict = Verdict(score, threshold, score > threshold, warnings=monitor.warnings_on(status))
        if status != "judged":
            return replace(verdict, threshold=monitor.threshold, status=status)
        return verdict
    return Verdict()


def _ratio(table: StreamTable, row: int) -> float:
    monitor = table.monitors[row][1]
    score = float(table.arrays.tracks["last_value"][row]) * (monitor.status == "judged")
    return score / (monitor.threshold or 1.0)


def _kind_of(monitor: Monitor) -> tuple[str, list[float]]:
    return monitor.method, monitor._band_edges


def _learns_alike(one: dict[str, Any], other: dict[str, Any]) -> bool:
    return all(one.get(name) == other.get(name) for name in {*one, *other} - _ADJUSTABLE)


def _monitor_class(method: str) -> type[Monitor]:
    module, name = METHODS[method].split(":")
    cls: type[Monitor] = getattr(import_module(module), name)
    return cls
