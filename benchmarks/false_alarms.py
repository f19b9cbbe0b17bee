"""False alarms against the risk, and what the detector catches. All streams are simulated."""

import numpy as np

from benchmarks.figures import figure, heading
from tailwatch import Spot


def two_lots(share, distance):
    return lambda rng, n: rng.normal(size=n) + distance * (rng.random(n) < share)


DISTRIBUTIONS = {
    "normal": lambda rng, n: rng.normal(size=n),
    "uniform": lambda rng, n: rng.random(n),
    "beta(2, 5)": lambda rng, n: rng.beta(2, 5, n),
    "exponential": lambda rng, n: rng.exponential(size=n),
    "gamma(3)": lambda rng, n: rng.gamma(3, size=n),
    "lognormal(1)": lambda rng, n: rng.lognormal(0, 1, n),
    "Laplace": lambda rng, n: rng.laplace(size=n),
    "Student t(3)": lambda rng, n: rng.standard_t(3, n),
    "Student t(5)": lambda rng, n: rng.standard_t(5, n),
    "Pareto(3)": lambda rng, n: rng.pareto(3, n),
    "two equal lots, 6 sigma apart": two_lots(0.5, 6),
    "two lots, 9 to 1, 5 sigma apart": two_lots(0.1, 5),
}
TARGETS = {3e-3: (0.8, 1.25), 1e-3: (0.8, 1.25), 1e-4: (0.6, 1.6)}


def alarms_over_risk(draw, risk, *, calibration=1000, length=100_000, seeds=40, **settings):
    """The mean ratio on the lower and the upper side, and the number of shifts reported."""
    alarms, shifts = np.zeros(2), 0
    for seed in range(seeds):
        values = draw(np.random.default_rng([seed, calibration]), calibration + length)
        spot = Spot(risk, **settings).fit(values[:calibration])
        verdicts = spot.run(values[calibration:])
        alarms += np.count_nonzero(verdicts < 0), np.count_nonzero(verdicts > 0)
        shifts += spot.shifts
    return alarms / (risk * length * seeds), shifts


def furthest_from_one(ratios):
    return max(ratios, key=lambda ratio: abs(np.log(max(ratio, 1e-9))))


def healthy_streams():
    heading("Alarms / risk on the worse side: 100,000 healthy values after 1,000, 40 seeds")
    false_shifts = 0
    for name, draw in DISTRIBUTIONS.items():
        for risk, (low, high) in TARGETS.items():
            ratios, shifts = alarms_over_risk(draw, risk)
            false_shifts += shifts
            figure(f"{name}, risk {risk:g}", furthest_from_one(ratios), at_least=low, at_most=high)
    heading("The same for the first 3,000 values after 300, risk 0.001, 400 seeds")
    for name, draw in DISTRIBUTIONS.items():
        ratios, shifts = alarms_over_risk(draw, 1e-3, calibration=300, length=3000, seeds=400)
        false_shifts += shifts
        figure(name, furthest_from_one(ratios), at_most=2)
    figure("Shifts reported on all these healthy streams", false_shifts, at_most=0)


def rounded(step):
    return lambda rng, n: np.round(rng.normal(size=n) / step + rng.random())


def awkward_streams():
    heading("Alarms / risk on coarse and drifting streams, risk 0.001")
    for step in (0.1, 0.5, 1, 2):
        ratios, _ = alarms_over_risk(rounded(step), 1e-3, calibration=300, seeds=20)
        figure(f"A step of {step:g} sigma", ratios.max(), at_most=2)
    ratios, _ = alarms_over_risk(
        lambda rng, n: rng.normal(size=n) + np.arange(n) / 1000, 1e-3, seeds=20, drift_window=50
    )
    figure("DSPOT, 1 sigma per 1,000 values", furthest_from_one(ratios), at_least=0.8, at_most=1.25)


def faults(rng, drift_window):
    """One stream's share of a burst and of later spikes caught, and its fate after a step."""

    def spikes_caught():
        return spot.thresholds.upper < 4.5

    spot = Spot(drift_window=drift_window).fit(rng.normal(size=1000))
    burst = np.mean(spot.run(rng.normal(6, 1, 300)) > 0)
    spot.run(rng.normal(size=200))
    after_burst = spikes_caught()
    spot.run(rng.normal(size=20_000) + 8 * (rng.random(20_000) < 0.01))
    spot.run(rng.normal(size=20))
    among_spikes = spikes_caught()
    spot.run(rng.normal(6, 1, 2000))
    after_step = np.mean(spot.run(rng.normal(6, 1, 5000)) != 0) / 2e-3
    return burst, after_burst, among_spikes, spot.shifts == 1, after_step


def faulty_streams():
    for name, drift_window in (("SPOT", 0), ("DSPOT", 50)):
        heading(f"Faults, {name}, 200 seeds")
        runs = [faults(np.random.default_rng(seed), drift_window) for seed in range(200)]
        burst, after_burst, among_spikes, recorded, after_step = np.mean(runs, axis=0)
        figure("Share of a 300-value burst at 6 sigma caught", burst, at_least=0.95)
        figure("Streams that then catch 4.5 sigma", after_burst, at_least=0.95)
        figure("Streams that still do among 1% of 8-sigma spikes", among_spikes, at_least=0.95)
        figure("Streams that record a 6-sigma step, once", recorded, at_least=0.95)
        figure("Alarms / risk from 2,000 values after it", after_step, at_least=0.6, at_most=1.6)


def main():
    healthy_streams()
    awkward_streams()
    faulty_streams()


if __name__ == "__main__":
    main()
