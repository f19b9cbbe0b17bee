"""What `tailwatch demo` is fed: two testers, a wearing bearing and a plate that gets damaged."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from tailwatch.simulation import machine, plate
from tailwatch.simulation.line import Line
from tailwatch.source import monitors
from tailwatch.source.entries import Captures, Entry, Measurements, NewMonitor

PACE_S = 1.0
# These panels are dated before the start and sent at once, so there is soon something to see.
BACKFILL_PANELS = 450

_BEARING, _WING = "simulated-spindle", "simulated-wing"
_PANELS_PER_CAPTURE = 8
_WEAR_FROM, _DAMAGE_FROM = 48, 50

Step = tuple[str, Entry]


def showcase(now: datetime, tests: int, seed: int) -> Iterator[tuple[float, list[Step]]]:
    """For ever, the time at which something is due and what each source then sends."""
    start = now - timedelta(seconds=BACKFILL_PANELS * PACE_S)
    testers = ("simulated-ict-1", "simulated-ict-2")
    faults = max(min(tests // 4, 24), 1)
    line = iter(
        Line(
            tests=tests,
            panels=None,
            sources=testers,
            faults=faults,
            seed=seed,
            retest_rate=0.1,
            start=start,
            pace_s=PACE_S,
        )
    )
    rng, wing = np.random.default_rng(seed), plate.Plate(transducers=6, seed=seed)
    mask = {"method": "spectral_mask", "sample_rate": machine.SAMPLE_RATE, "baseline_size": 25}
    waves = {
        "method": "lamb_wave",
        "sample_rate": plate.SAMPLE_RATE,
        "baseline_size": 25,
        "risk": 1e-6,
    }
    yield (
        start.timestamp(),
        [
            (_BEARING, NewMonitor("bearing", monitors.complete(mask))),
            (_WING, NewMonitor("skin", monitors.complete(waves))),
        ],
    )
    for panel in itertools.count():
        time = start.timestamp() + panel * PACE_S
        # With no ids, a second run on the same data folder adds to it.
        steps: list[Step] = [
            (source, Measurements.of(replace(report, id=None), time))
            for source, report in itertools.islice(line, len(testers))
        ]
        capture, due = divmod(panel, _PANELS_PER_CAPTURE)
        if not due:
            wear = min(max(capture - _WEAR_FROM, 0) * 0.2, 1.5)
            damage = wing.midpoint("2-5") if capture >= _DAMAGE_FROM else None
            steps.append(
                (_BEARING, Captures(None, time, "bearing", {"": machine.vibration(rng, wear=wear)}))
            )
            steps.append((_WING, Captures(None, time, "skin", wing.scan(rng, damage))))
        yield time, steps
