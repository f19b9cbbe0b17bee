"""How often stage two names the right cause, and how seldom it faults a healthy window.

Every window is simulated. Each is drawn between limits of -1 and 1 and then put in a random unit.
"""

import math

import numpy as np

from benchmarks.figures import figure, heading
from tailwatch.diagnosis.diagnose import diagnose
from tailwatch.diagnosis.screen import INCAPABLE, SOUND, is_faulty, screen

# (nominal, tolerance): ohms, farads, volts, hertz and a negative rail.
UNITS = [(1e5, 1e4), (1e-10, 5e-11), (0.7, 0.1), (2e7, 2e3), (-12.0, 0.6)]


def group(rng, size, cpk, mean=0.0):
    return rng.normal(mean, (1 - abs(mean)) / (3 * cpk), size)


def table_2(rng, mean=None, mixed=False):
    """67 values at Cpk 3.80 and 33 at 0.91, beside a position at 2.52."""
    mean = rng.uniform(-0.85, 0.85) if mean is None else mean
    worn = np.r_[group(rng, 67, 3.8), group(rng, 33, 0.91, mean)]
    return [rng.permutation(worn) if mixed else worn, group(rng, 100, 2.52)]


def near_limit(rng):
    cpk, mean = rng.uniform(0.5, 1.1), rng.uniform(0.5, 0.9)
    return [group(rng, 100, cpk, mean + rng.normal(0, 0.005)) for _ in range(rng.integers(2, 4))]


def reel_onset(rng):
    """A bad reel that reached the second position up to two panels later."""
    cpk, mean, size = rng.uniform(0.4, 1.1), rng.uniform(0.5, 0.9), rng.integers(5, 16)
    sizes = size, size - rng.integers(0, 3)
    return [np.r_[group(rng, 100 - n, 3), group(rng, n, cpk, mean)] for n in sizes]


def probe_onset(rng):
    cpk, mean, size = rng.uniform(0.4, 1.1), rng.uniform(0, 0.9), rng.integers(5, 16)
    sound = rng.uniform(2, 4)
    return [
        np.r_[group(rng, 100 - size, sound), group(rng, size, cpk, mean)],
        group(rng, 100, sound),
    ]


def backwards(shape):
    return lambda rng: [values[::-1] for values in shape(rng)]


def extreme_last(rng):
    """The window of an alarm at a risk of 1e-3, or of a rarer one."""
    values = group(rng, 100, 2)
    values[-1] = (3.1 + rng.exponential(0.5)) / 6
    return values


def two_lots(rng, mixed=False):
    size, (first, second) = rng.integers(5, 96), rng.uniform(-0.5, 0.5, 2)
    values = np.r_[group(rng, size, 2, first), group(rng, 100 - size, 2, second)]
    return rng.permutation(values) if mixed else values


def coarse(rng):
    step, offset = rng.uniform(0.5, 3) / 6, rng.random()
    return (np.round(group(rng, 100, 2) / step + offset) - offset) * step


def stray(rng):
    values = group(rng, 100, 2)
    values[rng.integers(100)] = rng.choice([-1, 1]) * 10 ** rng.uniform(-0.3, rng.choice([0.5, 30]))
    return values


def pair(shape):
    return lambda rng: [shape(rng), shape(rng)]


FAULTY = {
    "Table 2": (table_2, "equipment"),
    "all positions near a limit": (near_limit, "batch"),
}
HARDER = {
    "Table 2, in random order": (lambda rng: table_2(rng, mixed=True), "equipment"),
    "Table 2, both clusters on one mean": (lambda rng: table_2(rng, 0), "equipment"),
    "Table 2, on one mean and in random order": (lambda rng: table_2(rng, 0, True), "equipment"),
}
ONCE_FOUND = {
    "a bad reel's first values": (reel_onset, "batch"),
    "a bad reel's last values": (backwards(reel_onset), "batch"),
    "a worn probe's first values": (probe_onset, "equipment"),
    "a worn probe's last values": (backwards(probe_onset), "equipment"),
    "both positions at Cpk 1.3": (pair(lambda rng: group(rng, 100, 1.3, 0.5)), "batch"),
}
HEALTHY = {
    "Cpk 2": pair(lambda rng: group(rng, 100, 2)),
    "Cpk 2, last value extreme": pair(extreme_last),
    "two sound lots": pair(two_lots),
    "two sound lots, in random order": pair(lambda rng: two_lots(rng, mixed=True)),
    "coarse readings": pair(coarse),
    "one stray board": pair(stray),
}


def causes(shape, trials, seed=0):
    rng, found = np.random.default_rng(seed), []
    for trial in range(trials):
        nominal, tolerance = UNITS[trial % len(UNITS)]
        windows = {str(i + 1): nominal + tolerance * values for i, values in enumerate(shape(rng))}
        found.append(diagnose(windows, nominal - tolerance, nominal + tolerance).cause)
    return found


def screen_rates(shapes, trials, seed=0):
    """The shares of faulty windows that the screen flags, of all windows, and of INCAPABLE ones."""
    rng = np.random.default_rng(seed)
    windows = [np.array(shape(rng)[0]) for shape in shapes for _ in range(trials)]
    grades = np.array([screen(values, -1.0, 1.0, 1.3) for values in windows])
    faulty = np.array([is_faulty(values, -1.0, 1.0, 1.3, 10) for values in windows])
    caught = np.mean(grades[faulty] != SOUND) if faulty.any() else math.nan
    return caught, np.mean(grades != SOUND), np.mean(grades == INCAPABLE)


def main(trials=2000):
    heading("Isolation, on simulated windows of 100 values")
    for name, (shape, cause) in (FAULTY | HARDER).items():
        right = causes(shape, trials).count(cause) / trials
        figure(
            f"{name}: called {cause}",
            100 * right,
            "%",
            at_least=95,
        )
    for name, (shape, cause) in ONCE_FOUND.items():
        found = [called for called in causes(shape, trials) if called]
        right = found.count(cause) / len(found)
        figure(f"{name}: {cause}, when called a fault", 100 * right, "%", at_least=95)
    heading("Healthy pairs of simulated windows that are called faults")
    for name, shape in HEALTHY.items():
        wrong = 1 - causes(shape, 3 * trials).count(None) / (3 * trials)
        figure(name, 100 * wrong, "%", at_most=0.5)
    heading("The running capability check, on simulated windows")
    shapes = [shape for shape, _ in (FAULTY | HARDER | ONCE_FOUND).values()]
    figure("faulty windows flagged", 100 * screen_rates(shapes, trials)[0], "%", at_least=99)
    figure("Cpk 2 windows flagged", 100 * screen_rates([HEALTHY["Cpk 2"]], 3 * trials)[1], "%")
    figure("healthy windows called incapable", 100 * screen_rates(HEALTHY.values(), trials)[2], "%")


if __name__ == "__main__":
    main()
