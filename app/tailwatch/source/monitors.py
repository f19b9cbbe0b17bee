"""Monitors in a source: each path is a stream whose values are the monitor's scores."""

import inspect
import math
from importlib import import_module
from typing import Any

import numpy as np

from tailwatch.arrays import Floats
from tailwatch.faults.examination import DAMAGE_ALARMS, DAMAGE_CAPTURES
from tailwatch.formats.json_body import BodyError, shown
from tailwatch.signals.monitor import Monitor, Verdict
from tailwatch.streams.table import StreamTable, recent_places
from tailwatch.streams.track import claim_place
from tailwatch.streams.triggers import Trigger

# Imported on first use: they bring scipy, which would slow every start.
METHODS = {
    "spectral_mask": "tailwatch.signals.spectral_mask:SpectralMask",
    "lamb_wave": "tailwatch.signals.lamb_wave:LambWave",
    "hankel": "tailwatch.signals.hankel:HankelTest",
    "ar_arx": "tailwatch.signals.ar_arx:ArArx",
}


def complete(parameters: dict[str, Any]) -> dict[str, Any]:
    """Checked parameters with the defaults written out, so that they outlast a new default."""
    method = parameters.get("method")
    if not isinstance(method, str) or method not in METHODS:
        raise BodyError("method", f"expected one of {', '.join(METHODS)}, got {shown(method)}")
    known = inspect.signature(_monitor_class(method)).parameters
    for name in sorted(parameters.keys() - known.keys() - {"method"}):
        problem = f"is not a parameter of {method}, which has {', '.join(known)}"
        raise BodyError(shown(name).strip('"'), problem)
    full = {"method": method} | {name: known[name].default for name in known} | parameters
    for name, value in full.items():
        if value is inspect.Parameter.empty:
            raise BodyError(name, "is required")
    try:
        build(full)
    except ValueError as error:
        raise BodyError.of(error) from None
    return full


def build(parameters: dict[str, Any]) -> Monitor:
    arguments = dict(parameters)
    return _monitor_class(arguments.pop("method"))(**arguments)


def start(table: StreamTable, row: int, parameters: dict[str, Any]) -> None:
    """Put an empty monitor in the row."""
    table.monitors[row] = parameters, build(parameters)
    heads, tracks, *_ = table.arrays
    heads["calibrated"][row] = heads["collected"][row] = 0
    heads["calibration_size"][row] = parameters["baseline_size"]
    tracks["alarm_chance"][row] = parameters["risk"]
    tracks["damaged"][row] = tracks["fresh"][row] = 0


def step(table: StreamTable, row: int, samples: Floats) -> Verdict:
    """The capture is in the log by now, so a failure here must not stop the source for ever."""
    try:
        return table.monitors[row][1].step(samples)
    except (ValueError, ArithmeticError) as error:
        return Verdict(details={"waiting": f"this capture could not be used: {error}"})


def record(table: StreamTable, row: int, verdict: Verdict, seq: int, time: float) -> int:
    """Enter a capture's verdict in its stream. Returns the triggers for a case, if any."""
    heads, tracks, _, values, marks, _ = table.arrays
    head, track = heads[row], tracks[row]
    head["count"] += 1
    head["calibrated"] = table.monitors[row][1].calibrated
    track["seq"], track["time"] = seq, time
    if verdict.score is None:
        counts = "waiting" not in verdict.details
        head["collected"] = min(head["collected"] + counts, head["calibration_size"])
        return 0
    place = claim_place(track)
    values[place], marks[place] = verdict.score, (math.nan, verdict.threshold, seq % 2**32, 0)
    track["last_value"] = verdict.score
    track["expected_alarms"] += track["alarm_chance"]
    track["alarms"] += verdict.alarm

    recent = recent_places(track, min(DAMAGE_CAPTURES, track["fresh"]))
    alarms = np.count_nonzero(values[recent] > marks["upper"][recent])
    begins = alarms >= DAMAGE_ALARMS and not track["damaged"]
    track["damaged"] = begins or (track["damaged"] and alarms > 0)
    return (Trigger.ALARM if verdict.alarm else 0) | (Trigger.DAMAGE if begins else 0)


def recall(table: StreamTable, name: str, path: str, seq: int) -> Verdict:
    """The verdict that log entry `seq` got, as far as the stream still holds it."""
    row = table.monitor_rows.get((name, path))
    if row is None:
        return Verdict()
    _, tracks, _, values, marks, _ = table.arrays
    places = recent_places(tracks[row], tracks["ring_size"][row])
    for place in places[marks["seq"][places] == seq % 2**32]:
        score, threshold = float(values[place]), float(marks["upper"][place])
        return Verdict(score, threshold, score > threshold)
    return Verdict()


def _monitor_class(method: str) -> type[Monitor]:
    module, name = METHODS[method].split(":")
    cls: type[Monitor] = getattr(import_module(module), name)
    return cls
