"""Compile the kernels, or load them from the disk cache, before anyone waits for them.

Run as a module, it compiles them all, or the one part that it is given.
"""

import contextlib
import os
import subprocess
import sys
from collections.abc import Callable, Iterator

import numpy as np

from tailwatch.archive.filling import fill
from tailwatch.archive.runs import runs_of
from tailwatch.changes.news import new_watch
from tailwatch.changes.watcher import observe
from tailwatch.compiled import is_cached
from tailwatch.diagnosis.capability import assess
from tailwatch.diagnosis.confidence import cpk_without_strays, shortfall
from tailwatch.diagnosis.diagnose import diagnose
from tailwatch.diagnosis.screen import screen
from tailwatch.formats.report import Report
from tailwatch.joint.lot import judge_lot
from tailwatch.offline.compiling import abandon
from tailwatch.offline.replay import OfflineService
from tailwatch.source.entries import Acceptance, NewSettings, Recalibration
from tailwatch.source.outliers import screen_parts, tuning_for
from tailwatch.streams import history_views, views
from tailwatch.tails import gpd
from tailwatch.tails.spot import Spot
from tailwatch.tails.state import new_detector

_LOOK_EVERY_S = 0.1


def warm_up() -> None:
    """What the service needs: two simulated positions through a fault and a change of settings."""
    both_stages()
    values = np.random.default_rng(0).normal(size=700)
    values[640::2] += 9
    size, limit = len(values), np.full(len(values), 8.0)
    texts = ["-"] * size
    report = Report(texts, ["1", "2"] * (size // 2), values, -limit, limit, texts, texts)
    service = OfflineService()
    service.take("", report)
    judge_lot(values.reshape(-1, 2), np.zeros(size // 2, np.int64), np.ones(size // 2, np.bool_))
    state = service.states[""]
    views.detail(state.table, 0)
    history_views.buckets(state.table, 0, "lot", {})
    state.totals.current()
    codes = np.zeros(size, np.int32)
    fill(np.zeros((1, 4)), codes, values, (values, limit, limit, codes))
    runs_of(np.frombuffer(b'""', np.uint8), np.array([2]), np.array([1]))
    state.apply(NewSettings({"risk": 0.002, "max_peaks": 100}))
    state.apply(Acceptance("", ["-"], False))
    state.apply(Recalibration({}))


def both_stages() -> None:
    """The loop is built from these two, so they can be compiled first, on a core each."""
    if not is_cached(assess) and (os.cpu_count() or 1) > 1:
        with _beside(stage_two):
            stage_one()


def stage_one() -> None:
    screen_parts(
        (*new_detector(tuning_for(1e-3)), np.zeros(2)), np.zeros(1), np.zeros(1, int), 1, 1.0
    )


def stage_two() -> None:
    values = np.arange(100.0)
    diagnose({"1": values, "2": values}, 0.0, 100.0)
    screen(values, 0.0, 100.0, 1.3)
    cpk_without_strays(values, 0.0, 100.0)
    shortfall(1.0, 100.0, 1.3)
    observe(new_watch()[0], 0.0, 0, 1.0, False)


def library() -> None:
    values = np.arange(300.0)
    spot = Spot().fit(values)
    spot.run(values)
    spot.step(spot.thresholds.upper)
    gpd.fit([1.0, 2.0, 3.0])


def everything() -> None:
    both_stages()
    with _beside(library):
        warm_up()


@contextlib.contextmanager
def _beside(part: Callable[[], None]) -> Iterator[None]:
    """If the other process fails, its kernels are compiled here when they are needed."""
    command = [sys.executable, "-m", "tailwatch.offline.warm_up", part.__name__]
    quiet = subprocess.DEVNULL
    try:
        process = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)
    except OSError:
        yield
        return
    with process:
        try:
            yield
            while process.poll() is None and not abandon.wait(_LOOK_EVERY_S):
                pass
        finally:
            process.kill()


if __name__ == "__main__":
    {"stage_two": stage_two, "library": library}.get("".join(sys.argv[1:]), everything)()
