"""Outlier parts beside AEC-Q001 dynamic part average testing, and what a part costs. Simulated."""

import tracemalloc

import numpy as np

from benchmarks import cases
from benchmarks.figures import figure, heading
from tailwatch.source import pages
from tailwatch.source.parts import OUTLIER, Parts

# The risk is counted from this part on.
SETTLED = 3000
LOT = 2000


def outliers(values, **settings):
    """`values` are parts x tests."""
    run = cases.Run(values[:, None, :], panels_per_report=500).replay(**settings)
    return run.service.states["line"].parts.records["result"] == OUTLIER


def outlier_ratio(correlation, tests, count, part_risk=1e-3):
    rng = np.random.default_rng(0)
    common, own = rng.normal(size=(count, 1)), rng.normal(size=(count, tests))
    values = np.sqrt(correlation) * common + np.sqrt(1 - correlation) * own
    return outliers(values, part_risk=part_risk)[SETTLED:].mean() / part_risk


def part_average_test(values, lot=LOT):
    """The median, give or take six robust sigmas, of the whole lot that a part is in."""
    lots = values.reshape(-1, lot, values.shape[1])
    low, median, high = np.quantile(lots, [0.25, 0.5, 0.75], axis=1, keepdims=True)
    return (np.abs(lots - median) > 6 * (high - low) / 1.35).any(axis=2).ravel()


# How each kind of test is drawn, and the value of a planted part: about 8 sigma out if normal.
KINDS = {
    "normal": (lambda rng, shape: rng.normal(size=shape), 8),
    "skewed": (lambda rng, shape: rng.exponential(size=shape), 20),
    "coarse": (lambda rng, shape: rng.normal(0, 0.4, shape).round(), 4),
    "two lots, mixed": (lambda rng, shape: rng.normal(8 * (rng.random(shape) < 0.4)), 16),
}


def beside_part_average_testing(count=20_000, tests=20):
    heading(f"Good parts lost and planted ones caught: {count:,} parts, {tests} tests")
    for name, (draw, far) in KINDS.items():
        rng = np.random.default_rng(0)
        values, planted = draw(rng, (count, tests)), np.arange(count) % 401 == 400
        planted[:SETTLED] = False
        values[planted, rng.integers(tests, size=planted.sum())] = far
        for method, called in (("Tailwatch", outliers), ("AEC-Q001", part_average_test)):
            found = called(values)
            figure(f"{name}, {method}: lost", 100 * found[SETTLED:][~planted[SETTLED:]].mean(), "%")
            figure(f"{name}, {method}: caught", 100 * found[planted].mean(), "%")


def bytes_per_part(count):
    """In the store and in memory, with 2% of the parts failing one test."""
    values = cases.noise(np.random.default_rng(0), count, 1, 5)
    values[::50, 0, 0] = 20
    state = cases.Run(values, -9, 9).replay().service.states["line"]
    names = [name for name in pages.part_pages(state) if name.startswith("parts")]
    stored = [pages.pack_part_page(state, name) for name in names]
    tracemalloc.start()
    state.parts = Parts()
    for page in stored:
        pages.add_page(state, page)
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return sum(map(len, stored)) / count, held / count


def main():
    heading("Healthy parts called outliers / part_risk, at 0.001")
    for tests, count in ((5, 60_000), (200, 30_000)):
        for correlation in (0, 0.9):
            ratio = outlier_ratio(correlation, tests, count)
            figure(f"{tests} tests, correlation {correlation}", ratio, at_least=0.5, at_most=2)
    beside_part_average_testing()
    heading("One part")
    for where, size in zip(("stored", "in memory"), bytes_per_part(20_000), strict=True):
        figure(where, size, "bytes", at_most=200)


if __name__ == "__main__":
    main()
