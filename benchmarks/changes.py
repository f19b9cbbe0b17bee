"""The change watcher: what it hears, how soon, and how often it is wrong.

Simulated unless marked real.
"""

import math
import statistics

import numpy as np

from benchmarks import cases, change_cases, real, series
from benchmarks.figures import figure, heading

RISK = 1e-4
INDEPENDENT = {
    "normal": lambda rng, n: rng.normal(size=n),
    "skewed": cases.skewed,
    "heavy-tailed": lambda rng, n: rng.standard_t(3, n),
    "coarse": lambda rng, n: rng.normal(size=n).round(),
}
WANDERING = {
    "lots that jump by 3 sigma": cases.lots(3),
    "a daily cycle of 3 sigma": cases.day(3),
    "lag-one correlation 0.9": cases.autoregressive(0.9),
    "lag-one correlation 0.99": cases.autoregressive(0.99),
}
LIFE, LEARNING = 20_000, 10_000


def known_cases(seeds=20):
    heading(f"Share of {seeds} seeds with the right incidents, and no others")
    for name, case in (change_cases.CHANGES | change_cases.HABITS).items():
        runs = (case.draw(np.random.default_rng(seed)).replay() for seed in range(seeds))
        figure(name, np.mean([bool(case.holds(run)) for run in runs]), at_least=0.8)


def false_rate(draw, tests, parts, after=0, lone=False):
    """Changes over the risk, in sources of 20,000 parts. Each would open at most one incident."""
    rng, sources = np.random.default_rng(tests), parts // LIFE
    lives = (series.told(draw(rng, LIFE), tests, lone=lone) for _ in range(sources * tests))
    return sum(one.at >= after for life in lives for one in life) / (
        RISK * sources * (LIFE - after)
    )


def risk():
    heading("Healthy independent values: changes / change_risk")
    for name, draw in INDEPENDENT.items():
        for tests, parts in ((4, 4_000_000), (100, 1_000_000), (1600, 300_000)):
            rate = false_rate(draw, tests, parts)
            figure(f"{name}, {tests:,} tests, {parts:,} parts", rate, at_least=0.15, at_most=2)
        rate = false_rate(draw, 4, 4_000_000, lone=True)
        figure(f"{name}, 4 sensors with no serials", rate, at_least=0.15, at_most=2)
    heading(f"Healthy wandering values: changes / change_risk, after {LEARNING:,} parts")
    for name, draw in WANDERING.items():
        for tests in (4, 100):
            figure(f"{name}, {tests} tests", false_rate(draw, tests, 600_000, LEARNING), at_most=3)


def _first(detector, values, after=0):
    for at, value in enumerate(values):
        detector.update(value)
        if detector.drift_detected and at >= after:
            return at
    return math.inf


def _at_the_risk(make, loose, strict):
    """The detector with its one setting between these, so that it has the watcher's false rate."""
    values = np.random.default_rng(0).normal(size=300_000).tolist()
    for _ in range(9):
        middle = math.sqrt(loose * strict)
        detector, false = make(middle), 0
        for value in values:
            detector.update(value)
            false += detector.drift_detected
        loose, strict = (middle, strict) if false > RISK * len(values) else (loose, middle)
    return lambda: make(loose)


def delays(seeds=100, before=2000):
    """The rivals are given noise with a sigma of 1, which the watcher has to learn."""
    from river import drift

    rivals = {
        "ADWIN": _at_the_risk(lambda delta: drift.ADWIN(delta=delta), 1 - 1e-9, 1e-6),
        "Page-Hinkley": _at_the_risk(lambda bar: drift.PageHinkley(threshold=bar), 10, 1000),
    }
    heading("Median values until a step is told, on one series at one false change in 10,000")
    for size in (1, 1.5, 2, 3, 4, 6, 10, 20):
        runs = [np.random.default_rng(seed).normal(size=before + 1000) for seed in range(seeds)]
        for values in runs:
            values[before:] += size

        def median(firsts):
            return statistics.median(first - before + 1 for first in firsts)

        def ours(lone, size=size, runs=runs):
            least = 3 if size > 3 else 1
            found = (series.told(values, shift_sigmas=least, lone=lone) for values in runs)
            return median(next((t.at for t in one if t.at >= before), math.inf) for one in found)

        figure(f"{size} sigma: Lorden's bound", max(2 * math.log(1 / RISK) / size**2, 1))
        theirs = {
            name: median(_first(make(), values.tolist(), before) for values in runs)
            for name, make in rivals.items()
        }
        for name, delay in theirs.items():
            figure(f"{size} sigma: river's {name}", delay)
        figure(f"{size} sigma: Tailwatch, with serials", ours(False), at_most=min(theirs.values()))
        figure(f"{size} sigma: Tailwatch, with none", ours(True), at_most=min(theirs.values()))


def on_real_data():
    heading("Real data: incidents")
    for name in ("secom", "kamp-moulding", "komax-crimp", "wafer-lot2", "machine-temperature"):
        service = real.replay(f"{name}.csv.gz")
        figure(name, len(service.incidents))
    healthy = np.load(real.FOLDER / "chemical-plant.npz")["healthy"]
    found = sum(len(series.told(column, healthy.shape[1], lone=True)) for column in healthy.T)
    figure("Changes on the healthy chemical plant, itself simulated: 52 x 1,000 values", found)


def main():
    known_cases()
    risk()
    delays()
    if real.FOLDER.is_dir():
        on_real_data()


if __name__ == "__main__":
    main()
