"""The compiled mixture against scikit-learn's, and the cost of a whole diagnosis."""

import itertools
import math
import time
import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture

from benchmarks.figures import figure, heading
from benchmarks.isolation import HEALTHY, near_limit, table_2
from tailwatch.compiled import compiled
from tailwatch.diagnosis.clusters import sort
from tailwatch.diagnosis.diagnose import diagnose
from tailwatch.diagnosis.em import fit
from tailwatch.diagnosis.mixture import MAX_COMPONENTS
from tailwatch.diagnosis.screen import is_faulty, screen
from tailwatch.diagnosis.starts import k_means

COMPONENTS = range(1, MAX_COMPONENTS + 1)
# scikit-learn's defaults, so that both stop by the same rule and have the same least variance.
TOLERANCE, FLOOR = 1e-3, 1e-6


def ours(values, components, tolerance=TOLERANCE):
    ordered = sort(values)[0]
    return fit(ordered, k_means(ordered, components), FLOOR, tolerance, -math.inf)[1]


def theirs(values, components, **settings):
    return GaussianMixture(components, random_state=0, **settings).fit(values[:, None])


def seconds_each(function, inputs, repeats=3):
    function(inputs[0])
    best = math.inf
    for _ in range(repeats):
        start = time.process_time()
        for one in inputs:
            function(one)
        best = min(best, time.process_time() - start)
    return best / len(inputs)


def separate_groups(rng, components):
    """Groups five or more sigmas apart, where the likelihood nearly always has one peak."""
    centres = np.cumsum(rng.uniform(5, 8, components))
    values = rng.normal(centres[np.arange(100) % components], rng.uniform(0.6, 1.0))
    return (values - values.mean()) / values.std()


def likelihood_gaps(rng, trials):
    gaps = []
    for components in list(COMPONENTS) * trials:
        values = separate_groups(rng, components)
        peer = theirs(values, components, tol=1e-9, max_iter=1000, n_init=3)
        if peer.converged_:
            gaps.append(abs(ours(values, components, 1e-9) - 100 * peer.score(values[:, None])))
    return gaps


def gaps_from_one_start(windows):
    """Overlapping components give the likelihood many peaks, so both start from our k-means."""
    gaps = []
    for values, components in itertools.product(windows, COMPONENTS):
        ordered = np.sort(values)
        parts = [ordered[share > 0] for share in k_means(ordered, components)]
        start = {
            "weights_init": [len(part) / len(values) for part in parts],
            "means_init": [[part.mean()] for part in parts],
            "precisions_init": [[[1 / max(part.var(), FLOOR)]] for part in parts],
        }
        peer = theirs(values, components, tol=1e-6, max_iter=900, reg_covar=1e-9, **start)
        # On a single value the two floor the variance differently.
        if peer.converged_ and peer.covariances_.min() > FLOOR:
            gaps.append(abs(ours(values, components, 1e-6) - 100 * peer.score(values[:, None])))
    return gaps


def screen_all(windows):
    grades = 0
    for values in windows:
        grades += screen(values, -1.0, 1.0, 1.3)
    return grades


def main():
    warnings.simplefilter("ignore", ConvergenceWarning)
    rng = np.random.default_rng(0)
    shapes = {"healthy": HEALTHY["Cpk 2"], "Table 2": table_2, "near a limit": near_limit}
    panels = {name: [shape(rng)[:2] for _ in range(200)] for name, shape in shapes.items()}
    windows = [pair[0] for pairs in panels.values() for pair in pairs[:15]]
    standard = [(values - values.mean()) / values.std() for values in windows]

    heading("Mixtures of 1 to 5 Gaussians on a simulated window of 100 values")
    peer = seconds_each(lambda values: [theirs(values, k) for k in COMPONENTS], standard)
    same = seconds_each(lambda values: [ours(values, k) for k in COMPONENTS], standard * 10)
    whole = seconds_each(lambda values: is_faulty(values, -1.0, 1.0, 1.3, 10), windows * 10)
    figure("scikit-learn", 1e3 * peer, "ms")
    figure("Tailwatch, the same five fits to the same tolerance", 1e3 * same, "ms")
    figure("  faster by", peer / same, "times", at_least=100)
    figure("Tailwatch, the whole verdict on a window", 1e3 * whole, "ms")
    figure("  faster by", peer / whole, "times", at_least=100)
    agreement = {
        "separate groups, each from its own start": likelihood_gaps(rng, 40),
        "these windows, from the same start": gaps_from_one_start(standard[::3]),
    }
    for name, gaps in agreement.items():
        share = 100 * np.mean(np.array(gaps) < 0.01)
        figure(f"log-likelihood within 0.01: {name}", share, "%", at_least=95)
        figure("  largest difference", max(gaps), "nats")

    heading("diagnose() on two positions of 100 values, Python included")
    for name, pairs in panels.items():
        each = seconds_each(lambda pair: diagnose({"1": pair[0], "2": pair[1]}, -1, 1), pairs)
        figure(name, 1e3 * each, "ms")
    longest = {"1": rng.normal(0, 0.1, 10_000), "2": np.linspace(0, 1, 10_000)}
    each = seconds_each(lambda windows: diagnose(windows, -1, 1), [longest])
    figure("two positions of 10,000 values, one of them drifting", 1e3 * each, "ms")
    healthy = np.array([pair[0] for pair in panels["healthy"]])
    each = seconds_each(compiled(screen_all), [healthy] * 50) / len(healthy)
    figure("the running capability check on a healthy window", 1e9 * each, "ns")


if __name__ == "__main__":
    main()
