"""AR-ARX on the simulated rig of Worden et al. (Tables 4 and 5), and on a loss of stiffness."""

import time
from functools import partial

import numpy as np
from scipy.special import ndtri

from benchmarks.figures import figure, heading
from benchmarks.structures import alarms, arrays, independent, trial
from tailwatch.signals.ar_arx import ArArx
from tailwatch.signals.ar_arx.outliers import count_outside
from tailwatch.simulation.bumper_chain import BUMPERS, LEVELS_V, SAMPLE_RATE, record


def records(random, per_level, bumper=None, **rig):
    return (record(random, level, bumper, **rig) for _ in range(per_level) for level in LEVELS_V)


def show_counts(name, counts):
    print(f"{name:<28}" + "".join(f"{count:6.0f}" for count in np.mean(counts, axis=0)))


def papers_table(random):
    heading("The paper's method: mean outliers past 99% limits, learned from 75 records")
    baseline = list(records(random, 15))
    monitor = ArArx(variant="paper").fit(baseline)
    healthy = np.hstack([monitor._errors(monitor._standardised(one))[0] for one in baseline])
    reach = -ndtri(0.005) * healthy.std(axis=1, keepdims=True)
    limits = {
        "Gumbel": np.array(monitor.describe()["limits"]),
        "normal": healthy.mean(axis=1, keepdims=True) + reach * [-1, 1],
    }
    for bumper in None, *BUMPERS:
        errors = [
            monitor._errors(monitor._standardised(one))[0] for one in records(random, 5, bumper)
        ]
        place = "no bumper" if bumper is None else f"m{bumper + 1}-m{bumper + 2}"
        for name, pair in limits.items():
            show_counts(f"{place}, {name}", count_outside(np.array(errors), pair))


def table(random):
    heading("The field variant: 75 healthy records to learn from, 4,096 samples each, risk 1e-3")
    baseline = list(records(random, 15))
    began = time.process_time()
    monitor = ArArx(sample_rate=SAMPLE_RATE, baseline_size=75).fit(baseline)
    figure("calibration", time.process_time() - began, "s")
    figure("threshold", monitor.threshold, "outliers")

    healthy = monitor.run(records(random, 15))
    figure("  healthy records that alarm, of 75", sum(v.alarm for v in healthy), at_most=0)
    for clearance_m in 0.0, 2e-4:
        for bumper in BUMPERS:
            verdicts = monitor.run(records(random, 5, bumper, clearance_m=clearance_m))
            show_counts(
                f"m{bumper + 1}-m{bumper + 2}, {clearance_m * 1000:g} mm clear",
                [v.details["counts"] for v in verdicts],
            )
            beside = sum(v.details["worst_channel"] - bumper in (0, 1) for v in verdicts)
            figure("  alarms, of 25", sum(v.alarm for v in verdicts), at_least=25)
            figure("  worst channel beside the bumper, of 25", beside, at_least=25)


def grandstand():
    data = arrays("qugs-joint1.npz")
    for variant in "field", "paper":
        heading(f"Qatar University's grandstand (real), {variant}: 20 records to learn from")
        monitor = ArArx(variant=variant).fit(data["healthy"][:20])
        figure("healthy that alarm, of 9", alarms(monitor, data["healthy"][20:]), at_most=0)
        least = 28 if variant == "field" else None
        figure("loose joint found, of 29", alarms(monitor, data["damaged"]), at_least=least)


def stiffness(random, building):
    baselines = [[building(random) for _ in range(25)] for _ in range(3)]
    healthy = [building(random) for _ in range(150)]
    faults = {"a loss of 10%": [building(random, loss=0.1) for _ in range(30)]}
    heading("Independent simulated building, field")
    trial(ArArx, baselines, healthy, faults, dict.fromkeys(faults, 95))
    heading("The same, paper")
    trial(partial(ArArx, variant="paper"), baselines[:1], healthy[:50], faults)


def main():
    if outside := independent():
        grandstand()
        stiffness(np.random.default_rng(2002), outside.building)
    random = np.random.default_rng(2002)
    papers_table(random)
    table(random)


if __name__ == "__main__":
    main()
