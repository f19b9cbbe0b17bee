"""Whether a person is told once, soon, of each real problem and of nothing else.

Simulated unless marked real.
"""

import statistics

import numpy as np

from benchmarks import cases, real
from benchmarks.figures import figure, heading
from tailwatch.offline.replay import OfflineService
from tailwatch.offline.truth import reckon_incidents
from tailwatch.simulation.line import Line
from tailwatch.source.settings import Settings

WINDOW_SIZE = 100


def false_faults(cpk, positions, tests, panels=1000):
    """For each 100 tests and 1,000 panels."""
    run = cases.capable(np.random.default_rng(positions), cpk, panels, positions, tests).replay()
    return len(run.faults) * 100 / tests * 1000 / panels


def found_within(run, first, panels):
    """The share of the tests whose first fault opens within so many panels from `first`."""
    opened = {}
    for fault in run.replay().faults:
        opened.setdefault(fault.test, run.panel_of(fault))
    return sum(first <= panel < first + panels for panel in opened.values()) / run.values.shape[2]


def turned_bad(mean, spread, tests=400):
    """Tests at a Cpk of 2 whose mean and spread change at value 406, between two checks."""
    run = cases.capable(np.random.default_rng(0), 2, 430, tests=tests)
    run.values[405:] = mean + spread * run.values[405:]
    return run


def capability():
    heading("False faults for each 100 tests and 1,000 panels")
    for cpk, most in ((1.5, 1), (1.4, 5)):
        for positions, tests in ((1, 1500), (2, 600), (16, 100)):
            found = false_faults(cpk, positions, tests)
            figure(f"Cpk {cpk}, positions: {positions}", found, at_most=most)
    heading("Share of incapable tests that are found")
    rng = np.random.default_rng(0)
    for positions in (1, 2, 16):
        run = cases.capable(rng, 1.1, 400 // positions, positions, 200)
        name = f"Cpk 1.1 within 400 parts, positions: {positions}"
        figure(name, found_within(run, 0, 400), at_least=0.95)
    run = cases.capable(rng, 1.1, 3000, tests=100).replay()
    figure(
        "Faults for each test that stays at 1.1 for 3,000 parts",
        len(run.faults) / 100,
        at_most=1.02,
    )
    run = cases.capable(rng, 0.7, 20, tests=1000)
    figure("Cpk 0.7 from the start, within 20 parts", found_within(run, 0, 20), at_least=0.95)
    for name, change in (("mean", (3.9, 1)), ("spread", (0, 2 / 0.7))):
        found = found_within(turned_bad(*change), 405, 20)
        figure(f"Cpk 2 that falls to 0.7 by its {name}, within 20 parts", found, at_least=0.95)


def score(line, **settings):
    service = OfflineService(Settings(settings) if settings else None)
    for source, report in line:
        service.take(source, report)
    return reckon_incidents(line, service.incidents, WINDOW_SIZE)


def lines(seeds=range(10, 14), **settings):
    scores = [
        score(
            Line(tests=200, panels=2000, positions=2 + seed % 2, faults=25, seed=seed), **settings
        )
        for seed in seeds
    ]

    def total(name):
        return sum(getattr(one, name) for one in scores)

    false = sum(len(one.false_incidents) for one in scores)
    delays = [delay for one in scores for delay in one.delays]
    heading(
        f"{total('problems')} problems injected into {len(scores)} simulated lines {settings or ''}"
    )
    figure(
        "incidents of warning or above that are problems", 1 - false / total("loud"), at_least=0.95
    )
    figure("problems that get an incident", total("found") / total("problems"), at_least=0.97)
    figure("incidents for each", total("told") / total("found"), at_most=1.1)
    figure("with the right cause", total("right_cause") / total("found"), at_least=0.95)
    figure("median delay", statistics.median(delays), "panels")
    figure("delay at the 90th percentile", np.quantile(delays, 0.9), "panels")


def on_real_data():
    heading("Real data")
    for name, most in (
        ("a595.stdf.gz", 8),
        ("wafer-lot2.stdf.gz", None),
        ("starter-motors.csv.gz", None),
    ):
        service = real.replay(name)
        figure(f"{name}: faults", len(service.faults))
        figure(f"{name}: incidents", len(service.incidents), at_most=most)


def main():
    capability()
    lines()
    lines(shift_sigmas=6)  # Their harmless lots step by up to 4 sigma.
    if real.FOLDER.is_dir():
        on_real_data()


if __name__ == "__main__":
    main()
