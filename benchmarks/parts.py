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


def _tied(rng, shape, correlation=0.8):
    common = rng.normal(size=(shape[0], 1))
    return np.sqrt(correlation) * common + np.sqrt(1 - correlation) * rng.normal(size=shape)


def _with_gaps(rng, shape):
    return np.where(rng.random(shape) < 0.1, np.nan, _tied(rng, shape))


SHAPES = {
    "skewed": lambda rng, shape: rng.exponential(size=shape),
    "skewed and correlated": lambda rng, shape: np.exp(_tied(rng, shape)),
    "coarse, with a sigma of 0.4 steps": lambda rng, shape: rng.normal(0, 0.4, shape).round(),
    "coarse and correlated, with a sigma of 1 step": lambda rng, shape: _tied(rng, shape).round(),
    "correlated, with a tenth missing": _with_gaps,
}


def shaped_ratio(shape, tests=20, count=40_000, part_risk=1e-3):
    values = SHAPES[shape](np.random.default_rng(0), (count, tests))
    return outliers(values, part_risk=part_risk)[SETTLED:].mean() / part_risk


def odd_in_combination(rng, tests=20, count=3000):
    """T1 follows T0 closely. In the planted parts one is 2 sigma high, and the other as low."""
    values, planted = rng.normal(size=(count, tests)), np.arange(count) % 200 == 199
    planted[:400] = False
    values[:, 1] = 0.99 * values[:, 0] + 0.14 * values[:, 1]
    values[planted, :2] = 2, -2
    return values, planted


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
            figure(f"{tests} tests, correlation {correlation}", ratio, at_least=0.3, at_most=2)
    for shape in SHAPES:
        figure(f"20 tests, {shape}", shaped_ratio(shape), at_least=0.3, at_most=2)
    values, planted = odd_in_combination(np.random.default_rng(0))
    figure(
        "Parts odd only in a combination: caught", outliers(values)[planted].mean(), at_least=0.9
    )
    beside_part_average_testing()
    heading("One part")
    for where, size in zip(("stored", "in memory"), bytes_per_part(20_000), strict=True):
        figure(where, size, "bytes", at_most=200)


if __name__ == "__main__":
    main()
