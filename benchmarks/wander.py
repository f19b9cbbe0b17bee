"""Streams that wander: false alarms, spikes and shifts. Simulated unless marked real."""

import numpy as np

from benchmarks import cases, real
from benchmarks.false_alarms import furthest_from_one
from benchmarks.figures import figure, heading
from tailwatch import Spot

WANDERING = {
    **{f"lots that jump by {jump} sigma": cases.lots(jump) for jump in (1, 2, 3)},
    **{f"a daily cycle of {swing} sigma": cases.day(swing) for swing in (1, 3, 4)},
    **{f"lag-one correlation {r}": cases.autoregressive(r) for r in (0.5, 0.9, 0.99)},
    "a random walk": cases.autoregressive(1),
}
STEADY = {"two levels": cases.two_levels, "skewed": cases.skewed}
LENGTH = 20_000


def rate(draw, seeds=30, **settings):
    """Alarms over the risk, on each side."""
    runs = [
        Spot(**settings).run(draw(np.random.default_rng(s), LENGTH))[300:] for s in range(seeds)
    ]
    return np.array([np.mean(np.equal(runs, side)) for side in (-1, 1)]) / 1e-3


def spikes_caught(draw, seeds=60):
    caught, places = [], np.arange(500, LENGTH, 997)
    for seed in range(seeds):
        rng = np.random.default_rng(seed)
        values, sides = draw(rng, LENGTH), rng.choice([-1, 1], len(places))
        values[places] += 5.5 * sides
        caught.append(Spot().run(values)[places] == sides)
    return np.mean(caught)


def shifts_told(values, **settings):
    """The rows at which a stream's shift faults open."""
    run = cases.Run(values[:, None, None], panels_per_report=len(values)).replay(**settings)
    return [run.panel_of(fault) for fault in run.faults]


def told_within_ten(size, after, seeds=200):
    found = 0
    for seed in range(seeds):
        values = np.random.default_rng(seed).normal(size=after + 10)
        values[after:] += size
        found += len(shifts_told(values)) == 1
    return found / seeds


def judged(values):
    """Which values alarm, and which are judged outside the alarms of a shift."""
    spot, alarms, counted = Spot(), [], []
    for value in values.tolist():
        counted.append(spot.calibrated and not spot._heads["waiting"][0])
        alarms.append(spot.step(value) != 0)
    return np.array(alarms), np.array(counted)


def motors():
    """Each stream's alarms over the risk, and the rows at which its shift faults open."""
    names, _, columns = real.table("starter-motors.csv.gz")
    ratios, shifts = {}, {}
    for name, column in zip(names, columns.T, strict=True):
        rows = np.flatnonzero(~np.isnan(column))
        alarms, counted = judged(column[rows])
        ratios[name], shifts[name] = alarms[counted].mean() / 2e-3, rows[shifts_told(column[rows])]
    return ratios, shifts


def temperature():
    """Alarms over the risk outside the labelled rows, and how many of those spans alarm."""
    alarms = Spot().run(real.table("machine-temperature.csv.gz")[2][:, 0]) != 0
    healthy = np.arange(len(alarms)) >= 300
    for first, last in real.TEMPERATURE_ANOMALIES:
        healthy[first : last + 1] = False
    spans = sum(alarms[first : last + 1].any() for first, last in real.TEMPERATURE_ANOMALIES)
    return alarms[healthy].mean() / 2e-3, spans


def first_bearing_fault():
    return shifts_told(real.table("ims-test2-mean-abs.csv")[2][:, 0])[0]


def simulated():
    heading("Alarms / risk on the worse side at a risk of 0.001: 20,000 values, 30 seeds")
    for name, draw in (WANDERING | STEADY).items():
        figure(name, furthest_from_one(rate(draw)), at_least=0.6, at_most=1.5)
    for name, draw in STEADY.items():
        ratio = furthest_from_one(rate(draw, drift_window=100))
        figure(f"{name}, with a drift window of 100", ratio, at_least=0.6, at_most=1.5)
    heading("Spikes of 5.5 sigma caught")
    for name in ("lots that jump by 3 sigma", "a daily cycle of 4 sigma"):
        figure(name, spikes_caught(WANDERING[name]), at_least=0.95)
    heading("Faults on each healthy stream of 20,000 values, 30 seeds")
    for name, draw in (WANDERING | STEADY).items():
        told = [len(shifts_told(draw(np.random.default_rng(s), LENGTH))) for s in range(30)]
        figure(name, np.mean(told), at_most=3)
    heading("Steps told within ten values, 200 seeds")
    for size, after in ((3, 1000), (4, 1000), (6, 1000), (8, 29), (20, 29)):
        figure(f"{size} sigma, from value {after + 1}", told_within_ten(size, after))


def on_real_data():
    heading("Real data")
    ratios, shifts = motors()
    figure(
        "Starter motors: alarms / risk, median stream", np.median([*ratios.values()]), at_most=1.3
    )
    figure("Starter motors: alarms / risk, worst stream", max(ratios.values()))
    delays = [min(r - row for r in shifts[test] if r >= row) + 1 for test, row in real.MOTOR_STEPS]
    figure("Starter motors: rows until the last of five steps is told", max(delays), at_most=10)
    figure("Starter motors: changes, stream by stream", sum(map(len, shifts.values())))
    ratio, spans = temperature()
    figure("Machine temperature: alarms / risk outside the labelled rows", ratio, at_most=3)
    figure("Machine temperature: labelled anomalies with an alarm, of 4", spans, at_least=3)
    figure(
        "IMS bearing 1: row of the first fault", first_bearing_fault(), at_least=500, at_most=600
    )


def main():
    simulated()
    if real.FOLDER.is_dir():
        on_real_data()


if __name__ == "__main__":
    main()
