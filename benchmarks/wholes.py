"""The whole part and the whole line: the joint score, the yield, and screening a lot.

Simulated unless marked real.
"""

import statistics
import time
import tracemalloc

import numpy as np
from scipy.stats import chi2

from benchmarks import real
from benchmarks.cases import Run, noise
from benchmarks.figures import figure, heading
from benchmarks.parts import part_average_test
from tailwatch.joint.lot import judge_lot
from tailwatch.joint.model import distance, fit
from tailwatch.source.parts import OUTLIER

ONSET = 800
PLANT_ONSET = 1160
RETURNS = ("P000581", "P000619")


def small_move(rng, tests=100):
    """Half of the tests move by one sigma."""
    values = noise(rng, 1200, tests=tests)
    values[ONSET:, :, : tests // 2] += 1
    return Run(values)


def broken_relation(rng, tests=20):
    """T1 follows T0 closely, until it stops. Neither's own level or scatter changes."""
    values = noise(rng, 1200, tests=tests)
    values[:ONSET, :, 1] = 0.99 * values[:ONSET, :, 0] + 0.14 * values[:ONSET, :, 1]
    return Run(values)


def yield_drop(rng, positions=1):
    """The tester fails parts on something that logs no value, at the last position alone."""
    chance = np.full((1400, positions), 0.01)
    chance[ONSET : ONSET + 200, -1] = 0.3
    return Run(noise(rng, 1400, positions, 10), -8, 8, failed=rng.random(chance.shape) < chance)


def scattered_rejects(rng):
    """A fifth of the parts fail, each on one of 100 tests."""
    values = noise(rng, 1200, tests=100)
    bad = ONSET + np.flatnonzero(rng.random(200) < 0.2)
    values[bad, 0, rng.integers(100, size=len(bad))] += 20
    return Run(values, -8, 8)


def chronic_rejects(rng, rate=0.03):
    values = noise(rng, 1500, tests=10)
    values[:, 0, 0] = 8.8 * rng.binomial(1, rate, 1500)
    return Run(values, -8, 8)


# Each with its kind of change, and the parts within which it must be told.
TOLD = {
    "a small move in many tests": (small_move, "joint", 40),
    "a broken relation between two tests": (broken_relation, "joint", 40),
    "a fall in yield that logs no value": (yield_drop, "rejects", 60),
    "a fall in yield over many tests": (scattered_rejects, "rejects", 60),
}


def is_told_once(name, seed):
    draw, kind, within = TOLD[name]
    run = draw(np.random.default_rng(seed)).replay()
    return [(one.change, 0 <= run.panel_of(one) - ONSET < within) for one in run.incidents] == [
        (kind, True)
    ]


def known_cases(seeds=20):
    heading(f"Share of {seeds} seeds with the right incident, and no other")
    for name in TOLD:
        figure(name, np.mean([is_told_once(name, seed) for seed in range(seeds)]), at_least=0.8)
    runs = [chronic_rejects(np.random.default_rng(seed)).replay() for seed in range(seeds)]
    quiet = [
        [one.severity for one in run.incidents] in ([], ["warning"], ["notice"]) for run in runs
    ]
    figure("3% of rejects from the first part: at most a warning", np.mean(quiet), at_least=0.8)


def plant_fault(name):
    """The rows until each incident after the fault's onset, the merged too, and the false ones."""
    data = np.load(real.FOLDER / "chemical-plant.npz")
    run = Run(np.vstack([data["healthy"], data[name]])[:, None, :].astype(float)).replay()
    pages = [run.panel_of(one) - PLANT_ONSET + 1 for one in run.service.every_incident]
    left = sum(run.panel_of(one) >= PLANT_ONSET for one in run.incidents)
    return sorted(row for row in pages if row > 0), left, sum(row <= 0 for row in pages)


def plant():
    heading("The Tennessee Eastman plant, itself simulated: 52 variables")
    names = [name for name in np.load(real.FOLDER / "chemical-plant.npz") if name != "healthy"]
    found = {name: plant_fault(name) for name in names}
    for name, (rows, left, _) in found.items():
        figure(
            f"{name}: incidents, of which {len(rows) - left} more were merged",
            left,
            at_least=1,
            at_most=2,
        )
    delays = [rows[0] if rows else np.inf for rows, _, _ in found.values()]
    figure("median delay", statistics.median(delays), "rows", at_most=20)
    figure(
        "false incidents in a run, at the most", max(one[2] for one in found.values()), at_most=1
    )


def returns():
    from sklearn.covariance import MinCovDet
    from sklearn.ensemble import IsolationForest

    heading("Real data: the ranks of two customer returns among 902 parts that passed")
    _, serials, values = real.table("htp.csv.gz")
    everyone = np.ones(len(values), bool)
    ours = np.array([one.score for one in judge_lot(values, np.zeros(len(values), int), everyone)])
    low, middle, high = np.quantile(values, [0.25, 0.5, 0.75], axis=0)
    z = (values - middle) / ((high - low) / 1.35)
    forest, robust = IsolationForest(random_state=0).fit(z), MinCovDet(random_state=0).fit(z)

    distances = robust.mahalanobis(z)
    methods = {
        "Tailwatch": (ours, ours > -np.log(1e-3)),
        "part average testing": (np.abs(z).max(axis=1), part_average_test(values, len(values))),
        "IsolationForest": (-forest.score_samples(z), forest.predict(z) < 0),
        "MinCovDet": (distances, distances > chi2.isf(1e-3, z.shape[1])),
    }
    for method, (scores, flagged) in methods.items():
        is_ours = method == "Tailwatch"
        for serial in RETURNS:
            rank = int((scores >= scores[serials.index(serial)]).sum())
            figure(f"{method}: {serial}", rank, at_most=6 if is_ours else None)
        figure(f"{method}: parts flagged", int(flagged.sum()), at_most=9 if is_ours else None)
    state = Run(values[:, None, :]).replay().service.states["line"]
    streamed = int((state.parts.records["result"] == OUTLIER).sum())
    figure("Tailwatch as the parts come: parts flagged", streamed)


def _cost(tests, parts=384):
    """Seconds and bytes of one fit and of the parts that it then scores."""
    rng = np.random.default_rng(0)
    values = (
        rng.normal(size=(parts, 10)) @ rng.normal(size=(10, tests))
        + noise(rng, parts, tests)[..., 0]
    )
    shares, times = np.empty(tests), []
    for _ in range(5):
        tracemalloc.start()
        began = time.process_time()
        model = fit(values[:192].astype(np.float32), np.zeros(tests), 0.003, 64)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        for row in values:
            distance(model, row, shares)
        times.append(time.process_time() - began)
    return min(times), peak


def growth():
    heading("The joint score on 8,000 tests, over that on 1,000")
    for name, small, large in zip(("time", "memory"), _cost(1000), _cost(8000), strict=True):
        figure(name, large / small, "x", at_most=10)


def main():
    known_cases()
    growth()
    if real.FOLDER.is_dir():
        plant()
        returns()


if __name__ == "__main__":
    main()
