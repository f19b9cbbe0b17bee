"""Lamb-wave paths on a real and two simulated plates, and a 30-transducer scan."""

import time
import tracemalloc
from functools import partial

import numpy as np

from benchmarks.figures import figure, heading
from benchmarks.structures import PAPER, alarms, arrays, independent, trial
from tailwatch.signals.lamb_wave import HELD, LambWave
from tailwatch.signals.scan import LambScan
from tailwatch.simulation.plate import Plate

LAYOUTS = {"with the excitation": [0, 1], "response alone": [0]}


def real_plate():
    data = arrays("yeum-lamb-repeats.npz")
    for variant in "field", "paper":
        heading(f"Yeum's plate (real), {variant}: 10 captures at each of 20 and 50 C to learn from")
        false = found = 0
        for path in "RB", "DB":
            intact, damaged = (
                np.array([data[f"{state}{degrees}_{path}"] for degrees in (20, 50)])
                for state in ("intact", "damage")
            )
            monitor = LambWave(sample_rate=2.5e6, variant=variant).fit(np.vstack(intact[:, :10]))
            figure(f"path {path}: smallest echo stated", monitor.smallest_change.size, "%")
            false += alarms(monitor, np.vstack(intact[:, 10:]))
            found += alarms(monitor, np.vstack(damaged))
        figure("delaminations found, of 80", found, at_least=80 if variant == "field" else None)
        figure("healthy that alarm, of 40", false, at_most=1)


def seasons(rng, plate):
    def captures(count, echo=0.0):
        return [plate(rng, rng.uniform(-10, 10), echo, rng.normal(1, 0.01)) for _ in range(count)]

    baselines, healthy = [captures(100) for _ in range(4)], captures(750)
    faults = {f"echo of {echo:.0%}": captures(75, echo) for echo in (0.03, 0.05)}
    heading("Independent simulated plate over +-10 degrees and 1% of gain, field")
    trial(LambWave, baselines, healthy, faults, {"echo of 5%": 99})
    heading("The same, paper")
    trial(partial(LambWave, variant="paper"), baselines[:1], healthy[:200], faults)


def false_alarms(rng, plate):
    heading("Paper, simulated: 30 paths, each with 600 fresh healthy captures, risk 1e-3")
    for (layout, channels), baseline in zip(LAYOUTS.items(), (100, 25), strict=True):
        false = 0
        for path in rng.choice(plate.paths, 30, replace=False):
            captures = plate.captures(rng, path, baseline + 600)[..., channels]
            false += sum(v.alarm for v in LambWave(baseline_size=baseline, **PAPER).run(captures))
        name = f"false-alarm rate / risk, {layout}, baseline of {baseline}"
        figure(name, false / 18, at_least=1 / 3, at_most=3)


def detection(rng, plate):
    heading(
        "Paper, simulated echo at a risk of 1e-9: 10 paths x 50 captures, noise 0.5% of the wave"
    )
    for layout, channels in LAYOUTS.items():
        found = dict.fromkeys((0.02, 0.03, 0.05), 0)
        for path in rng.choice(plate.paths, 10, replace=False):
            monitor = LambWave(risk=1e-9, **PAPER).fit(
                plate.captures(rng, path, 100)[..., channels]
            )
            for echo in found:
                captures = plate.captures(rng, path, 50, echo)[..., channels]
                found[echo] += sum(verdict.alarm for verdict in monitor.run(captures))
        for echo, count in found.items():
            target = 99 if echo == 0.05 else None
            figure(f"echo of {echo:.0%} detected, {layout}", count / 5, "%", at_least=target)


def location(rng):
    heading("Simulated plate of 9 transducers over +-10 degrees: damage at 25 random places")
    plate = Plate(9)
    scan = LambScan(sample_rate=1e6, baseline_size=30, risk=1e-5, positions=plate.positions)
    for degrees in rng.permutation(np.linspace(-10, 10, 30)):
        scan.step(plate.scan(rng, degrees=degrees))
    low, high, errors = plate.positions.min(axis=0), plate.positions.max(axis=0), []
    for damage in rng.uniform(low, high, (25, 2)):
        scan.step(plate.scan(rng, damage, degrees=rng.uniform(-10, 10)))
        if place := scan.locate():
            errors.append(100 * np.hypot(*(place[:2] - damage)) / (high - low).max())
    figure("found and located, of 25", len(errors))
    figure("median error, of the array's width", np.median(errors), "%")
    figure("largest error", max(errors), "%", at_most=10)


def state_mb(scan):
    return sum(a.nbytes for path in scan.paths.values() for a in path._export().values()) / 1e6


def whole_scan(rng, plate):
    heading("Simulated scan of 30 transducers: 870 paths x 1,000 samples x 2 channels; CPU time")
    scan = LambScan(sample_rate=1e6, baseline_size=HELD + 1, risk=1e-9, positions=plate.positions)

    def timed(work, *arguments):
        start = time.process_time()
        return work(*arguments), time.process_time() - start

    baselines = {
        path: plate.captures(rng, path, HELD + 1).astype(np.float32) for path in plate.paths
    }
    for number in range(HELD + 1):
        held = state_mb(scan) if number == HELD else 0
        seconds = timed(scan.step, {path: some[number] for path, some in baselines.items()})[1]
    figure("state while calibrating, at its largest", held, "MB", at_most=100)
    figure("the scan that completes the baseline", seconds, "s", at_most=5)
    figure("state once calibrated", state_mb(scan), "MB", at_most=100)
    verdicts, seconds = timed(scan.step, plate.scan(rng))
    figure("a healthy scan", seconds, "s", at_most=5)
    figure("its paths that alarm", sum(v.alarm for v in verdicts.values()), at_most=0)

    damage = plate.midpoint("8-15")
    captures = plate.scan(rng, damage)
    verdicts, seconds = timed(scan.step, captures)
    place, mapping = timed(scan.locate)
    figure("a scan with damage, and its map", seconds + mapping, "s", at_most=5)
    figure("its paths that alarm", sum(v.alarm for v in verdicts.values()))
    figure("the error in its location", 100 * np.hypot(*(place[:2] - damage)), "cm")
    tracemalloc.start()
    scan.step(captures)
    figure("working memory of a scan", tracemalloc.get_traced_memory()[1] / 1e6, "MB")
    tracemalloc.stop()


def main():
    rng, plate = np.random.default_rng(0), Plate()
    false_alarms(rng, plate)
    detection(rng, plate)
    if outside := independent():
        real_plate()
        seasons(np.random.default_rng(0), outside.plate)
    location(np.random.default_rng(1))
    whole_scan(np.random.default_rng(2), plate)


if __name__ == "__main__":
    main()
