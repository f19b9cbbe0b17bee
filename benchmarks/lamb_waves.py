"""Lamb-wave paths on a simulated plate: false alarms, detection, and a 30-transducer scan."""

import time
import tracemalloc

import numpy as np

from benchmarks.figures import figure, heading
from tailwatch.signals.lamb_wave import LambWave
from tailwatch.signals.scan import LambScan
from tailwatch.simulation.plate import Plate

LAYOUTS = {"with the excitation": [0, 1], "response alone": [0]}


def false_alarms(rng, plate):
    heading("Simulated bursts: 30 paths, each with 600 fresh healthy captures, risk 1e-3")
    for (layout, channels), baseline in zip(LAYOUTS.items(), (100, 25), strict=True):
        alarms = 0
        for path in rng.choice(plate.paths, 30, replace=False):
            captures = plate.captures(rng, path, baseline + 600)[..., channels]
            alarms += sum(v.alarm for v in LambWave(baseline_size=baseline).run(captures))
        name = f"false-alarm rate / risk, {layout}, baseline of {baseline}"
        figure(name, alarms / 18, at_least=1 / 3, at_most=3)


def detection(rng, plate):
    heading("Simulated scatterer at a risk of 1e-9: 10 paths x 50 captures, noise 0.5% of the wave")
    for layout, channels in LAYOUTS.items():
        found = dict.fromkeys((0.02, 0.03, 0.05), 0)
        for path in rng.choice(plate.paths, 10, replace=False):
            monitor = LambWave(risk=1e-9).fit(plate.captures(rng, path, 100)[..., channels])
            for echo in found:
                captures = plate.captures(rng, path, 50, echo)[..., channels]
                found[echo] += sum(verdict.alarm for verdict in monitor.run(captures))
        for echo, count in found.items():
            target = 99 if echo == 0.05 else None
            figure(f"echo of {echo:.0%} detected, {layout}", count / 5, "%", at_least=target)


def state_mb(scan):
    return sum(a.nbytes for path in scan.paths.values() for a in path._export().values()) / 1e6


def whole_scan(rng, plate):
    heading("Simulated scan of 30 transducers: 870 paths x 1,000 samples x 2 channels")
    scan = LambScan(sample_rate=1e6, baseline_size=15, risk=1e-9)

    def timed(captures):
        start = time.perf_counter()
        return scan.step(captures), time.perf_counter() - start

    for _ in range(14):
        scan.step(plate.scan(rng))
    figure("state while calibrating", state_mb(scan), "MB")
    figure("the scan that completes the baseline", timed(plate.scan(rng))[1], "s", at_most=5)
    figure("state once calibrated", state_mb(scan), "MB")
    verdicts, seconds = timed(plate.scan(rng))
    figure("a healthy scan", seconds, "s", at_most=5)
    figure("its paths that alarm", sum(v.alarm for v in verdicts.values()), at_most=0)

    damage = plate.midpoint("8-15")
    captures = plate.scan(rng, damage)
    verdicts, seconds = timed(captures)
    figure("a scan with damage", seconds, "s", at_most=5)
    figure("its paths that alarm", sum(v.alarm for v in verdicts.values()))
    detours = [plate.detour(path, damage) for path in verdicts]
    figure("longest detour by the damage among the top 10 paths", 100 * max(detours[:10]), "cm")
    figure("median detour of all paths", 100 * np.median(detours), "cm")
    tracemalloc.start()
    scan.step(captures)
    figure("working memory of a scan", tracemalloc.get_traced_memory()[1] / 1e6, "MB")
    tracemalloc.stop()
    figure("its captures", sum(capture.nbytes for capture in captures.values()) / 1e6, "MB")


def main():
    rng, plate = np.random.default_rng(0), Plate()
    false_alarms(rng, plate)
    detection(rng, plate)
    whole_scan(rng, plate)


if __name__ == "__main__":
    main()
