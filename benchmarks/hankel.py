"""The Hankel test on the simulated 6-mass chain, with a new random Q for each record.

`python -m benchmarks.hankel 1000` runs the paper's 1,000 records per state.
"""

import sys
import time

import numpy as np

from benchmarks.figures import figure, heading
from tailwatch.signals.hankel import HankelTest
from tailwatch.simulation.chain import record

STATES = {"healthy": 0.0, "5% damage": 0.05, "10% damage": 0.1}
# The other two tests need only enough records to show that their scores overlap.
COMPARED = 30
TESTS = {
    "normalised residual, poles": {},
    "normalised residual, poles and shapes": {"sensitivity": "modes"},
    "plain residual, poles and shapes": {"residual": "plain", "sensitivity": "modes"},
}


def report(name, scores, alarms):
    heading(f"Simulated chain, {name}: {len(alarms)} healthy records of 100,000 x 3")
    for state, values in scores.items():
        figure(f"{state}: lowest score", min(values))
        figure(f"{state}: highest score", max(values))
    healthy, light, heavy = scores.values()
    apart = {"at_least": 1} if not TESTS[name] else {"at_most": 1} if "plain" in name else {}
    figure("lowest 5% score / highest healthy score", min(light) / max(healthy), **apart)
    figure("lowest 10% score / highest 5% score", min(heavy) / max(light), **apart)
    figure("mean healthy score", np.mean(healthy))
    if not TESTS[name]:
        figure("healthy records that alarm at a risk of 1%", 100 * np.mean(alarms), "%", at_most=3)


def main(records=100):
    rng = np.random.default_rng(0)
    reference = [record(rng) for _ in range(20)]
    monitors = {name: HankelTest(risk=0.01, **TESTS[name]).fit(reference) for name in TESTS}
    verdicts = {name: {state: [] for state in STATES} for name in TESTS}
    for state, damage in STATES.items():
        for index in range(records if damage else max(records, 300)):
            samples = record(rng, damage=damage)
            for name, monitor in monitors.items():
                if index < COMPARED or not TESTS[name]:
                    verdicts[name][state].append(monitor.step(samples))
    for name, groups in verdicts.items():
        scores = {state: [verdict.score for verdict in group] for state, group in groups.items()}
        report(name, scores, [verdict.alarm for verdict in groups["healthy"]])

    heading("Time for one 100,000 x 3 record (median of 9)")
    for name, monitor in ("scoring", next(iter(monitors.values()))), ("learning", HankelTest()):
        seconds = []
        for samples in reference[:9]:
            start = time.perf_counter()
            monitor.step(samples)
            seconds.append(time.perf_counter() - start)
        figure(name, np.median(seconds), "s", at_most=0.2)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
