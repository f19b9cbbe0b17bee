"""What `tailwatch demo` is fed: two testers, a wearing bearing and a plate that gets damaged."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from tailwatch.formats.report import Report
from tailwatch.simulation import machine, plate
from tailwatch.simulation.faults import Effect, InjectedFault, Kind
from tailwatch.simulation.line import Line
from tailwatch.source import monitors
from tailwatch.source.entries import Captures, Entry, Measurements, NewMonitor, NewSettings

PACE_S = 1.0
# These panels are dated over the last two days and sent at once, so there is soon a history, and
# an incident of each kind.
BACKFILL_PANELS, _BACKFILL_PACE_S = 480, 360.0
# The staged faults last for half an hour, so that a visitor has time to look. Random ones follow.
_STAGED_UNTIL = BACKFILL_PANELS + 1800
_LOT_PANELS = 100
# More than `faults.wording.BROAD`, so that the tests are seen to share something.
_ON_RAIL = 10

_TESTERS = _FIRST, _SECOND = "simulated-ict-1", "simulated-ict-2"
_BEARING, _WING = "simulated-spindle", "simulated-wing"
_PANELS_PER_CAPTURE = 8
_WEAR_FROM, _DAMAGE_FROM = 48, 50

Step = tuple[str, Entry]


def staged_line(now: datetime, tests: int, seed: int) -> Line:
    """It has had a weak test from the start, and gets one fault of each kind in the backfill."""
    line = Line(
        tests=tests,
        panels=None,
        sources=_TESTERS,
        faults=max(min(tests // 4, 24), 4),
        seed=seed,
        first_fault_panel=_STAGED_UNTIL,
        lot_panels=_LOT_PANELS,
        retest_rate=0.1,
        start=now - timedelta(seconds=BACKFILL_PANELS * _BACKFILL_PACE_S),
        pace_s=_BACKFILL_PACE_S,
    )
    catalogue, weak = line.catalogue(), {fault.test for fault in line.truth(1)}
    margins = catalogue.margins
    # Those with an upper limit and the most room come first, so that a step stays inside it.
    order = np.lexsort((-margins, np.isnan(catalogue.uppers))).tolist()
    free = [column for column in order if catalogue.names[column] not in weak]
    step, rail, (probe, reel, drift) = free[0], free[1 : _ON_RAIL + 1], free[_ON_RAIL + 1 :][:3]

    def staged(
        kind: Kind, columns: list[int], first: int, where: tuple[str, str] | None, level: float
    ) -> Effect:
        """`where` is a tester and its positions, or None for the parts themselves."""
        sources, positions = ((where[0],), tuple(where[1])) if where else (_TESTERS, ("1", "2"))
        name, *others = (catalogue.names[column] for column in columns)
        place, cause = (sources, positions, first, _STAGED_UNTIL), "equipment" if where else "batch"
        truth = InjectedFault(name, kind, *place, cause, None, first, tuple(others))
        rows = [int(position) - 1 for position in positions]
        return Effect(truth, columns, rows, np.full(len(columns), level))

    faults = (
        replace(staged("drift", [drift], 310, (_SECOND, "1"), margins[drift] - 3.3), ramp=60),
        staged("wrong reel", [step], 3 * _LOT_PANELS + 50, None, min(margins[step] - 6, 25)),
        replace(staged("worn probe", [probe], 375, (_FIRST, "2"), margins[probe] - 3), spread=3.5),
        staged("bad reel", [reel], 4 * _LOT_PANELS, None, margins[reel] - 1.5),
        staged("rail", rail, 435, (_SECOND, "12"), min(margins[rail].min() - 5, 12)),
    )
    return replace(line, staged=faults)


def showcase(now: datetime, tests: int, seed: int) -> Iterator[tuple[float, list[Step]]]:
    """For ever, the time at which something is due and what each source then sends."""
    line = staged_line(now, tests, seed)
    start, panels = line.start, itertools.groupby(line, lambda sent: _panel_of(line, sent[1]))
    rng, wing = np.random.default_rng(seed), plate.Plate(transducers=6, seed=seed)
    mask = {"method": "spectral_mask", "sample_rate": machine.SAMPLE_RATE, "baseline_size": 25}
    waves = {
        "method": "lamb_wave",
        "sample_rate": plate.SAMPLE_RATE,
        "baseline_size": 25,
        "risk": 1e-6,
        "positions": wing.positions.tolist(),
    }
    yield (
        start.timestamp(),
        [
            # Their harmless lots step by up to 4 sigma.
            *((tester, NewSettings({"shift_sigmas": 6.0})) for tester in _TESTERS),
            (_BEARING, NewMonitor("bearing", monitors.complete(mask))),
            (_WING, NewMonitor("skin", monitors.complete(waves))),
        ],
    )
    for panel, reports in panels:
        pace = _BACKFILL_PACE_S if panel < BACKFILL_PANELS else PACE_S
        dated = now + timedelta(seconds=(panel - BACKFILL_PANELS) * pace)
        time = dated.timestamp()
        # With no ids, a second run on the same data folder adds to it.
        steps: list[Step] = [
            (source, Measurements.of(replace(report, id=None, time=dated), time))
            for source, report in reports
        ]
        capture, due = divmod(panel, _PANELS_PER_CAPTURE)
        if not due:
            wear = min(max(capture - _WEAR_FROM, 0) * 0.2, 1.5)
            damage = wing.midpoint("2-5") if capture >= _DAMAGE_FROM else None
            steps.append(
                (_BEARING, Captures(None, time, "bearing", {"": machine.vibration(rng, wear=wear)}))
            )
            steps.append((_WING, Captures(None, time, "skin", wing.scan(rng, damage, echo=0.2))))
        yield time, steps


def _panel_of(line: Line, report: Report) -> int:
    assert report.time is not None
    return (report.time - line.start) // timedelta(seconds=line.pace_s)
