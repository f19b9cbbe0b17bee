"""Threshold design on simulated values: two papers' results, the promise itself, and speed."""

import time

import numpy as np
from scipy import stats
from scipy.spatial.distance import pdist

from benchmarks.figures import figure, heading
from tailwatch.tails.design import design_thresholds
from tailwatch.tails.design.side import Side
from tailwatch.tails.design.thresholds import METHODS

WORDEN = {
    "normal": stats.norm(),
    "lognormal": stats.lognorm(0.5, scale=np.e),
    "gamma": stats.gamma(3, scale=5),
}
OTHERS = {"exponential": stats.expon(), "t(5)": stats.t(5), "beta(2, 5)": stats.beta(2, 5)}
# A damage index is the distance between two noisy captures. In 60 dimensions its law is known.
DIMENSIONS = 60
INDEX_LAW = stats.chi(DIMENSIONS, scale=np.sqrt(2))


def thresholds(values, risks, method, level=None):
    """Upper thresholds alone, without the evidence that takes most of a design's time."""
    return Side("upper", values, method, max(risks), level, None).model.thresholds(np.array(risks))


def worden_tables(random):
    heading("Worden et al., Tables 1-3: 99% limits from 10,000 values (mean of 10 samples)")
    for name, law in WORDEN.items():
        samples = law.rvs((10, 10_000), random_state=random)
        print(f"{name}: true limits {law.ppf(0.005):.3f} and {law.isf(0.005):.3f}")
        for method, level in ("normal", None), ("gumbel", 0.9), ("gumbel", None), ("pot", None):
            designs = [design_thresholds(x, 0.005, method=method, level=level) for x in samples]
            limits = np.array([(design.lower, design.upper) for design in designs])
            outside = ((samples < limits[:, :1]) | (samples > limits[:, 1:])).sum(axis=1).mean()
            low, high = (170, 280) if method == "normal" and name != "normal" else (85, 115)
            label = method + (", outer 10%" if level else "")
            lower, upper = limits.mean(axis=0)
            label = f"  {label}: {lower:.3f} and {upper:.3f}; outside"
            figure(label, outside, at_least=low, at_most=high)


def rebillat_comparison(random):
    heading("Rebillat et al.: POT and Parzen on 499,500 indexes from all pairs of 1,000 captures")
    risks = np.array([1e-4, 1e-5, 1e-7, 1e-9])
    paths = [random.permutation(pdist(random.normal(size=(1000, DIMENSIONS)))) for _ in range(12)]
    shapes = [Side("upper", path, "pot", 1e-4, 0.95, None).model.shape for path in paths]
    figure("shape with 5% retained, mean of 12 paths", np.mean(shapes), at_most=0)
    print("Means over the paths. Counted: on the path's own indexes, as the paper does it.")
    print(f"{'':26}{'POT - Parzen, %':^28}|{'counted / desired':^18}|{'true / desired':^28}")
    columns = "".join(f"{risk:7.0e}" for risk in risks)
    print(f"{'sample':>7} {'method':<18}{columns}|{columns[:14]:^18}|{columns}")
    for used in 0.2, 0.5, 1.0:
        samples = [path[: int(used * len(path))] for path in paths]
        parzen = np.array([thresholds(sample, risks, "parzen") for sample in samples])
        rows = {"Parzen": parzen}
        for share in 0.2, 0.1, 0.05, 0.01, None:
            level = None if share is None else 1 - share
            name = f"POT, {share:.0%} retained" if share else "POT, automatic"
            rows[name] = np.array([thresholds(sample, risks, "pot", level) for sample in samples])
        for name, found in rows.items():
            gap = 100 * (found / parzen - 1).mean(axis=0)
            alarms = [
                (path[:, None] > at[:2]).mean(0) for path, at in zip(paths, found, strict=True)
            ]
            counted = np.mean(alarms, axis=0) / risks[:2]
            true = INDEX_LAW.sf(found).mean(axis=0) / risks
            parts = [
                "".join(f"{value:7.2f}" if value < 100 else f"{value:7.0f}" for value in part)
                for part in (gap, counted, true)
            ]
            print(f"{used:7.0%} {name:<18}{parts[0]}|{parts[1]:^18}|{parts[2]}")


def promise(random):
    heading("POT on 20,000 independent values of six distributions, 40 samples each")
    risks = np.array([1e-2, 1e-3, 1e-4, 5e-5, 1e-6, 1e-9])
    ratios, covered = [], []
    for law in (WORDEN | OTHERS).values():
        for values in law.rvs((40, 20_000), random_state=random):
            model = Side("upper", values, "pot", risks[0], None, None).model
            low, high = model.intervals(risks, 0.95)
            ratios.append(law.sf(model.thresholds(risks)) / risks)
            covered.append((low <= law.isf(risks)) & (law.isf(risks) <= high))
    for risk, ratio, cover in zip(risks, np.transpose(ratios), np.transpose(covered), strict=True):
        supported = risk * 20_000 >= 1
        name = f"risk {risk:.0e}" + ("" if supported else " (warned of)")
        close = 100 * np.mean((ratio > 1 / 3) & (ratio < 3))
        figure(f"{name}: true rate / risk, median", np.median(ratio))
        figure(
            f"{name}: designs within 3 times the risk",
            close,
            "%",
            at_least=75 if supported else None,
        )
        figure(f"{name}: 95% intervals that hold the truth", 100 * cover.mean(), "%", at_least=85)


def speed(random):
    heading("A whole design of 499,500 values, both sides, at 1e-9")
    values = random.gamma(3, size=499_500)
    for method in METHODS:
        began = time.perf_counter()
        design_thresholds(values, 1e-9, method=method)
        figure(method, time.perf_counter() - began, "s", at_most=5)


def main():
    random = np.random.default_rng(2018)
    for part in worden_tables, rebillat_comparison, promise, speed:
        part(random)


if __name__ == "__main__":
    main()
