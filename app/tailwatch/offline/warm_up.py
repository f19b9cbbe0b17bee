"""Compile every kernel, or load it from the disk cache, before anyone waits for it."""

import multiprocessing
from functools import cache

import numpy as np

from tailwatch.diagnosis.confidence import weakest_cluster
from tailwatch.diagnosis.diagnose import diagnose
from tailwatch.diagnosis.screen import screen
from tailwatch.formats.report import Report
from tailwatch.offline.replay import OfflineService
from tailwatch.source.entries import Acceptance, NewSettings, Recalibration
from tailwatch.streams import history_views, views
from tailwatch.tails import gpd
from tailwatch.tails.spot import Spot


@cache
def warm_up() -> None:
    """Take two simulated positions through calibration, a fault and a change of settings."""
    values = np.random.default_rng(0).normal(size=700)
    values[640::2] += 9
    size, limit = len(values), np.full(len(values), 8.0)
    texts = ["-"] * size
    report = Report(texts, ["1", "2"] * (size // 2), values, -limit, limit, texts, texts)
    service = OfflineService()
    service.take("", report)
    state = service.states[""]
    views.detail(state.table, 0)
    history_views.buckets(state.table, 0, "lot", {})
    state.totals.current()
    state.apply(NewSettings({"risk": 0.002, "max_peaks": 100}))
    state.apply(Acceptance("", ["-"], False))
    state.apply(Recalibration({}))
    gpd.fit([1.0, 2.0, 3.0])  # as the monitors call it


def _stage_one() -> None:
    values = np.arange(300.0)
    spot = Spot()
    spot.run(values)
    spot.step(spot.thresholds.upper)


def _stage_two() -> None:
    values = np.arange(100.0)
    diagnose({"1": values, "2": values}, 0.0, 100.0)
    screen(values, 0.0, 100.0, 1.3)
    weakest_cluster(values, 0.0, 100.0, 1.3, 10)


def _library() -> None:
    Spot().fit(np.arange(300.0))
    gpd.fit([1.0, 2.0, 3.0])


def compile_all() -> None:
    """The library's kernels too, on two cores. The loop is built from the two stages'."""
    for pair in ((_stage_one, _stage_two), (warm_up, _library)):
        beside = multiprocessing.get_context("spawn").Process(target=pair[1])
        beside.start()
        pair[0]()
        beside.join()


if __name__ == "__main__":
    compile_all()
