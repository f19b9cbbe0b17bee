"""A made-up line with one test, which a test runs stretch by stretch."""

import numpy as np

from tailwatch.offline.replay import OfflineService
from tailwatch.source.settings import Settings
from tailwatch.streams import views
from tests.reports import panels

LIMITS = {"lower": -9, "upper": 9}


class Line:
    def __init__(self, seed, **settings):
        self.service = OfflineService(Settings(settings))
        self.rng = np.random.default_rng(seed)

    def run(self, size, *positions, source="a", **rest):
        """Each position is a mean, or a mean and a spread."""
        shapes = [p if isinstance(p, tuple) else (p, 1) for p in positions]
        values = [self.rng.normal(mean, std, size) for mean, std in shapes]
        return self.service.take(source, panels(*values, **rest)).alarms

    @property
    def faults(self):
        return [(f.kind, f.cause, f.state, f.positions) for f in self.service.faults]

    @property
    def states(self):
        return [fault.state for fault in self.service.faults]

    @property
    def stream(self):
        return views.detail(self.service.states["a"].table, 0)
