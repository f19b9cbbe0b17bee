"""AR-ARX on the simulated eight-mass rig: Worden et al., Tables 4 and 5."""

import time

import numpy as np

from benchmarks.figures import figure, heading
from tailwatch.signals.ar_arx import ArArx
from tailwatch.simulation.bumper_chain import BUMPERS, LEVELS_V, SAMPLE_RATE, record


def records(random, per_level, bumper=None, **rig):
    return (record(random, level, bumper, **rig) for _ in range(per_level) for level in LEVELS_V)


def show_counts(name, verdicts):
    counts = np.mean([verdict.details["counts"] for verdict in verdicts], axis=0)
    print(f"{name:<28}" + "".join(f"{count:6.0f}" for count in counts))


def table(random):
    heading("75 healthy records to learn from, 4,096 samples each, risk 1e-3")
    baseline = list(records(random, 15))
    began = time.perf_counter()
    monitor = ArArx(sample_rate=SAMPLE_RATE, baseline_size=75).fit(baseline)
    figure("calibration", time.perf_counter() - began, "s")
    began = time.perf_counter()
    monitor.run(baseline)
    figure("scoring one record", 1000 * (time.perf_counter() - began) / len(baseline), "ms")
    figure("threshold", monitor.threshold, "outliers")

    print(f"{'mean outliers':<28}" + "".join(f"{f'm{mass + 1}':>6}" for mass in range(8)))
    healthy = monitor.run(records(random, 15))
    show_counts("no bumper", healthy)
    figure("  healthy records that alarm, of 75", sum(v.alarm for v in healthy), at_most=0)
    for clearance_m in 0.0, 2e-4:
        for bumper in BUMPERS:
            verdicts = monitor.run(records(random, 5, bumper, clearance_m=clearance_m))
            show_counts(f"m{bumper + 1}-m{bumper + 2}, {clearance_m * 1000:g} mm clear", verdicts)
            beside = sum(v.details["worst_channel"] - bumper in (0, 1) for v in verdicts)
            figure("  alarms, of 25", sum(v.alarm for v in verdicts), at_least=25)
            figure("  highest count beside the bumper, of 25", beside, at_least=25)


def false_alarms(random):
    heading("False alarms on 500 fresh records, after each of 6 baselines of 25")
    fresh = list(records(random, 100))
    chances, thresholds, plain = [], [], []
    for _ in range(6):
        baseline = list(records(random, 5))
        monitor = ArArx().fit(baseline)
        chances += [verdict.probability for verdict in monitor.run(fresh)]
        thresholds.append(monitor.threshold)
        plain.append(ArArx(bottleneck=0).fit(baseline).threshold)
    for risk in 1e-1, 1e-2, 1e-3:
        rate = np.mean(np.array(chances) <= risk)
        figure(f"effective rate / risk at {risk:g}", rate / risk, at_most=3)
    figure("mean threshold at 1e-3", np.mean(thresholds), "outliers")
    figure("the same with no bottleneck", np.mean(plain), "outliers")


def main():
    random = np.random.default_rng(2002)
    table(random)
    false_alarms(random)


if __name__ == "__main__":
    main()
