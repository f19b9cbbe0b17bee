"""The Hankel test on the paper's simulated 6-mass chain, a simulated building and real structures.

`python -m benchmarks.hankel 1000` runs the paper's 1,000 records per state.
"""

import sys
import time
from functools import partial

import numpy as np

from benchmarks.figures import figure, heading
from benchmarks.structures import alarms, arrays, cut, independent, trial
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


def nuisances(rng, building):
    kinds = {
        "no nuisance": dict,
        "temperature over +-1.5%": lambda: {"warmth": rng.uniform(-0.015, 0.015)},
        "500 samples a second": lambda: {"rate": 500},
        "a rotor at 7 Hz +-2%": lambda: {"tone": 0.3, "tone_hz": 7 * rng.uniform(0.98, 1.02)},
        "a rotor on the third mode": lambda: {
            "tone": 0.3,
            "tone_hz": 9.2 * rng.uniform(0.98, 1.02),
        },
    }
    for name, kind in kinds.items():
        baselines = [[building(rng, **kind()) for _ in range(20)] for _ in range(2)]
        healthy = [building(rng, **kind()) for _ in range(150)]
        faults = {"a loss of 10%": [building(rng, loss=0.1, **kind()) for _ in range(30)]}
        heading(f"Independent simulated building, {name}, field")
        # A tone on a mode is a known limit, which docs/papers.md gives with its figure.
        least = None if name.endswith("mode") else dict.fromkeys(faults, 95)
        trial(HankelTest, baselines, healthy, faults, least)
        heading("The same, paper")
        trial(partial(HankelTest, variant="paper"), baselines[:1], healthy[:30], faults)


def real_structures():
    data = arrays("qugs-joint1.npz")
    for length in 1024, 1700, 2048, 4096:
        healthy, damaged = cut(data["healthy"], length), cut(data["damaged"], length)
        learned = len(healthy) * 2 // 3
        for variant in ("field", "paper")[: 1 + (length > 1024)]:
            heading(f"Qatar University's grandstand (real), {length} samples, {variant}")
            monitor = HankelTest(variant=variant).fit(healthy[:learned])
            figure("order", monitor.describe()["order"])
            figure("threshold", monitor.threshold)
            figure(
                f"healthy that alarm, of {len(healthy) - learned}",
                alarms(monitor, healthy[learned:]),
            )
            figure(f"loose joint found, of {len(damaged)}", alarms(monitor, damaged))
    heading("A healthy bridge in Munich (real), 1,500 samples, field")
    records = cut(arrays("munich-acc.npz")["acc_g"], 1500)
    monitor = HankelTest().fit(records[:20])
    figure("smallest shift stated", monitor.smallest_change.size, "%")
    figure("healthy that alarm, of 28", alarms(monitor, records[20:]), at_most=0)


def speed(rng):
    heading("CPU time for one 100,000 x 3 record (median of 5), field")
    records = [record(rng) for _ in range(5)]
    for name, monitor in ("scoring", HankelTest().fit(records)), ("learning", HankelTest()):
        seconds = []
        for samples in records:
            start = time.process_time()
            monitor.step(samples)
            seconds.append(time.process_time() - start)
        figure(name, np.median(seconds), "s", at_most=0.2)


def papers_chain(rng, records):
    reference = [record(rng) for _ in range(20)]
    monitors = {
        name: HankelTest(risk=0.01, variant="paper", tail="frozen", **TESTS[name]).fit(reference)
        for name in TESTS
    }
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


def main(records=100):
    papers_chain(np.random.default_rng(0), records)
    rng = np.random.default_rng(1)
    speed(rng)
    if outside := independent():
        real_structures()
        nuisances(rng, outside.building)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
