"""Small simulated streams and lines on which the right answer is known. Noise has a sigma of 1."""

import itertools
import math
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np
from scipy.signal import lfilter

from tailwatch import ids
from tailwatch.formats.report import PartVerdict, Report
from tailwatch.offline.replay import OfflineService
from tailwatch.source.settings import Settings

START = datetime(2026, 5, 4, tzinfo=UTC)


def lots(jump):
    """Each lot, of 200 to 2,000 parts, is one jump from the last and at most two from the first."""

    def draw(rng, n):
        steps = [0]
        for _ in range(n // 200):
            steps.append(rng.choice([s for s in (steps[-1] - 1, steps[-1] + 1) if abs(s) <= 2]))
        return jump * np.repeat(steps, rng.integers(200, 2001, len(steps)))[:n] + rng.normal(size=n)

    return draw


def day(swing):
    """A value every 30 seconds."""
    return lambda rng, n: rng.normal(
        swing * np.cos(np.arange(n) * math.tau / 2880 + rng.uniform(0, 7))
    )


def autoregressive(correlation):
    return lambda rng, n: lfilter([1], [1, -correlation], rng.normal(size=n + 500))[-n:]


def two_levels(rng, n):
    return rng.normal(rng.random(n) < 0.4, 0.02)


def skewed(rng, n):
    return rng.exponential(size=n)


@dataclass
class Run:
    """Values as panels x positions x tests, and what both stages make of them.

    Panel n is tested n minutes after START. `boards` repeats a panel's number for a retest.
    """

    values: np.ndarray
    lower: float = math.nan
    upper: float = math.nan
    lot_starts: tuple = ()
    boards: np.ndarray | None = None
    panels_per_report: int = 50
    failed: np.ndarray | None = None  # the tester's verdicts, as panels x positions

    def reports(self):
        panels, positions, tests = self.values.shape
        boards = np.arange(panels) if self.boards is None else self.boards
        cuts = sorted({*range(0, panels, self.panels_per_report), *self.lot_starts, panels})
        self.starts = cuts
        for start, stop in itertools.pairwise(cuts):
            values = self.values[start:stop].ravel()
            places = [str(p + 1) for p in range(positions) for _ in range(tests)]
            yield Report(
                tests=[f"T{t}" for t in range(tests)] * (positions * (stop - start)),
                positions=places * (stop - start),
                values=values,
                lowers=np.full(len(values), float(self.lower)),
                uppers=np.full(len(values), float(self.upper)),
                units=["V"] * len(values),
                serials=[f"P{board}/{place}" for board in boards[start:stop] for place in places],
                time=START + timedelta(minutes=start),
                lot=f"L{np.searchsorted(self.lot_starts, start, 'right')}",
                results=[
                    PartVerdict(str(p + 1), f"P{boards[n]}/{p + 1}", not self.failed[n, p])
                    for n in range(start, stop if self.failed is not None else start)
                    for p in range(positions)
                ],
            )

    def replay(self, **settings):
        self.service, self.alarms = OfflineService(Settings(settings)), []
        self._first_seq = 2  # The settings are the log's first entry.
        for report in self.reports():
            self.alarms += self.service.take("line", report).alarms
        self.faults, self.incidents = self.service.faults, self.service.incidents
        return self

    def panel_of(self, event):
        """The panel on which an alarm, a fault or an incident came."""
        _, seq, index = ids.locate(event.id)
        return self.starts[seq - self._first_seq] + index // self.values[0].size


def noise(rng, panels, positions=1, tests=1):
    return rng.normal(size=(panels, positions, tests))


def capable(rng, cpk, panels, positions=1, tests=1):
    return Run(noise(rng, panels, positions, tests), -3 * cpk, 3 * cpk)


def wrong_reel(rng, length=200):
    values = noise(rng, 900 + length, 2, 3)
    values[600 : 600 + length, :, 0] += 20
    return Run(values, -50, 50, lot_starts=(600, 700))


def dipping(rng):
    """A step, on a test whose values often dip as far."""
    values = noise(rng, 3100)
    values -= np.where(rng.random(values.shape) < 0.03, rng.exponential(20, values.shape), 0)
    values[3000:] -= 20
    return Run(values)


def retested(rng):
    """Every 300th panel has a bad board, and is tried three times."""
    values = noise(rng, 3000, 2, 5)
    bad = np.arange(450, 3000, 300)
    values[bad, 0, np.arange(len(bad)) % 5] += 20
    boards = np.sort(np.r_[np.arange(3000), bad, bad])
    return Run(rng.normal(values[boards], 0.1), -8, 8, boards=boards)


def rail(rng, tests=200):
    values = noise(rng, 650, 2, tests + 10)
    values[400:430, :, :tests] += 4
    return Run(values, -6, 6)


def dead_boards(rng, tests=200):
    values = noise(rng, 550, 2, tests)
    values[[400, 440], 0] += 50
    return Run(values, -6, 6)


def probe_and_reel(rng):
    values = noise(rng, 450, 2, 12)
    values[400:, 0, :3] += 4
    values[404:, :, 7] -= 4
    return Run(values, -6, 6)


def mavericks(rng, tests=400):
    """The run, and the test that is far out on each planted part."""
    values, planted = noise(rng, 620, 2, tests), {}
    for panel in (450, 520, 590):
        test = rng.integers(tests)
        values[panel, 1, test] += 20
        planted[f"P{panel}/2"] = [f"T{test}"]
    return Run(values, -30, 30), planted
