"""Compile every kernel, or load it from the disk cache, before anyone waits for it."""

import numpy as np

from tailwatch.engine import views
from tailwatch.engine.entries import Measurements, NewSettings, Recalibration
from tailwatch.engine.offline import OfflineService
from tailwatch.engine.templates import Templates
from tailwatch.formats.body import encode_report
from tailwatch.formats.report import Report
from tailwatch.tails import gpd


def warm_up() -> None:
    """Take two simulated positions through calibration, a fault and a change of settings."""
    values = np.random.default_rng(0).normal(size=700)
    values[640::2] += 9
    size, limit = len(values), np.full(len(values), 8.0)
    texts = ["-"] * size
    report = Report(texts, ["1", "2"] * (size // 2), values, -limit, limit, texts, texts)
    service = OfflineService()
    service.take("", report)
    body = encode_report(report)
    templates = Templates()
    for _ in range(2):
        templates.learn(body, Measurements.of(report, 0))
    state = service.states[""]
    views.detail(state.table, 0)
    state.totals.summary()
    state.apply(NewSettings({"risk": 0.002, "max_peaks": 100}))
    state.apply(Recalibration({}))
    gpd.fit([1.0, 2.0, 3.0])  # as the monitors call it


if __name__ == "__main__":
    warm_up()
