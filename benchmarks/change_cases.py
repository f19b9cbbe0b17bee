"""Simulated lines that change as real ones have, and what a person should be told of each."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from benchmarks import cases
from benchmarks.cases import Run, noise

ONSET = 600


def step(rng, size=4):
    values = noise(rng, 900, tests=10)
    values[ONSET:, :, 0] += size
    return Run(values)


def scatter(rng, factor=3):
    values = noise(rng, 1400, tests=10)
    values[ONSET:, :, 0] *= factor
    return Run(values, -30, 30)


def frozen(rng):
    values = noise(rng, 1400, tests=10)
    values[ONSET:, :, 0] = values[ONSET, 0, 0]
    return Run(values, -8, 8)


def woken(rng):
    """A channel logs 0, but for two strays, until it starts to read."""
    values = noise(rng, 1400, tests=10)
    values[:ONSET, :, 0] = 0
    values[[90, 210], 0, 0] = 1.2, -0.4
    return Run(values)


def dirty_probe(rng):
    """Five tests share a contact. Its resistance grows fivefold in 80 parts, and is cleaned."""
    dirt = np.interp(np.arange(1050), [ONSET, ONSET + 80, ONSET + 220, ONSET + 221], [1, 5, 5, 1])
    contact = (rng.exponential(size=(1050, 1, 1)) + rng.exponential(size=(1050, 1, 5))) / 2
    values = 0.2 * noise(rng, 1050, tests=10)
    values[:, :, :5] -= dirt[:, None, None] * contact**1.5
    return Run(values, -150, 150)


def second_population(rng, share=1 / 12):
    values = noise(rng, 1800, tests=10)
    values[ONSET:, 0, 0] += 10 * rng.binomial(1, share, 1800 - ONSET)
    return Run(values, -40, 40)


def skewed_lot(rng):
    values = np.exp(noise(rng, 1400, tests=10))
    values[ONSET:, :, :5] *= 2
    return Run(values)


def dropout(rng):
    """A short job loses its force, has two good parts meanwhile, and comes back a little low."""
    values = noise(rng, 110, tests=2)
    values[[63, 64, *range(67, 82)], 0, 0] = rng.normal(-72, 1.5, 17)
    values[82:, 0, 0] -= 7 * 0.9 ** np.arange(28)
    return Run(values)


def late_step(rng):
    values = noise(rng, 4700)
    values[4400:] -= 17
    return Run(values)


def drift(rng, sigmas=12):
    values = noise(rng, 3000, tests=10)
    values[ONSET:, 0, 0] += np.linspace(0, sigmas, 3000 - ONSET)
    return Run(values)


def warm_up(rng, days=8):
    """From the second day on, two tests start 30 to 45 sigma cold."""
    values = noise(rng, 400 * days, tests=10)
    cold = np.outer(rng.uniform(30, 45, days - 1), np.exp(-np.arange(400) / 150)).ravel()
    values[400:, :, :2] -= cold[:, None, None]
    return Run(values)


def _alone(values):
    return Run(values[:, None, None], panels_per_report=500)


def on_and_off(rng):
    """A machine runs for nine hours a day, with four times the noise. A value is five minutes."""
    is_on = np.isin(np.arange(10_000) % 288, range(90, 198))
    return _alone(rng.normal(60 * is_on, 1 + 3 * is_on))


def _busy(rng, share):
    """True in spells of about ten values."""
    lengths = rng.geometric([0.1 * share / (1 - share), 0.1], (2000, 2)).ravel()
    return np.repeat(np.arange(4000) % 2 == 1, lengths)[:10_000]


def bursts_on_zero(rng, idle=0):
    return _alone(_busy(rng, 0.1) * rng.lognormal(0, 2, 10_000) * (np.arange(10_000) >= idle))


def bursts_on_noise(rng):
    loud = _busy(rng, 0.08) * rng.lognormal(7, 2, 10_000) * (np.arange(10_000) >= 500)
    return _alone(rng.normal(loud))


def timed_spike(rng):
    return _alone(rng.normal(np.tile(np.r_[np.zeros(99), 20], 100)))


def bursty_counts(rng):
    kicks = rng.binomial(1, 0.005, 10_000) * 10 * rng.pareto(1.5, 10_000)
    return _alone(rng.poisson(5 + 5 * lfilter([1], [1, -0.7], kicks)).astype(float))


class Once(NamedTuple):
    """One incident, within so many values of the onset, of one of these kinds."""

    draw: Callable
    within: int
    kinds: tuple
    onset: int = ONSET
    closes: bool = False

    def holds(self, run):
        if len(run.incidents) != 1:
            return False
        (incident,) = run.incidents
        is_soon = 0 <= run.panel_of(incident) - self.onset < self.within
        return is_soon and incident.change in self.kinds and (incident.closed or not self.closes)


class AtMost(NamedTuple):
    draw: Callable
    incidents: int

    def holds(self, run):
        return len(run.incidents) <= self.incidents


_SPREAD = ("scatter", "population")
CHANGES = {
    "a step of 4 sigma": Once(step, 10, ("level",)),
    "3 times the scatter": Once(scatter, 30, ("scatter",)),
    "a reading that freezes": Once(frozen, 30, ("stuck",)),
    "a reading that comes alive": Once(woken, 15, ("stuck",)),
    "a dirty probe, until it is cleaned": Once(dirty_probe, 80, _SPREAD, closes=True),
    "a second population": Once(second_population, 150, ("population",)),
    "a skewed lot that doubles": Once(skewed_lot, 250, (*_SPREAD, "joint")),
    "a dropout and its return": Once(dropout, 15, ("level", "scatter"), onset=63),
    "a step at value 4,400": Once(late_step, 10, ("level",), onset=4400),
    "a step on a test that dips": Once(cases.dipping, 10, ("level",), onset=3000),
    "a drift of 12 sigma": Once(drift, 900, ("drift",)),
}
HABITS = {
    "on and off": AtMost(on_and_off, 2),
    "a morning warm-up": AtMost(warm_up, 2),
    "bursts on zero": AtMost(bursts_on_zero, 3),
    "bursts after an idle start": AtMost(lambda rng: bursts_on_zero(rng, 400), 3),
    "bursts on noise": AtMost(bursts_on_noise, 3),
    "a timed spike": AtMost(timed_spike, 2),
    "bursty counts": AtMost(bursty_counts, 4),
}
