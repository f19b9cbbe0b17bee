"""`Spot` beside libspot, and what the service pays per detector. The values are simulated."""

import time

import libspot
import numba
import numpy as np

from benchmarks.figures import figure, heading
from tailwatch import Spot
from tailwatch.tails.detector import step
from tailwatch.tails.layout import LEARN
from tailwatch.tails.state import new_detector
from tailwatch.tails.tuning import Tuning

RISK, LEVEL, PANEL = 1e-3, 0.98, 1648
ROUNDS, VALUES = 31, 50_000


def seconds(action, *arguments):
    began = time.process_time()
    action(*arguments)
    return time.process_time() - began


def step_each(judge, values):
    for value in values:
        judge(value)


def compare_with_libspot(rng, max_peaks):
    """Both watch the upper side only, as libspot must, and start with a full peak set.

    They take turns on the same values, so that a machine whose speed drifts favours neither.
    """
    healthy, times = rng.normal(size=50_000), []
    single, batch = (
        Spot(RISK, level=LEVEL, max_peaks=max_peaks, sides="upper").fit(healthy) for _ in "ab"
    )
    peer = libspot.Spot(RISK, level=LEVEL, max_excess=max_peaks)
    peer.fit(healthy)
    for _ in range(ROUNDS):
        values = rng.normal(size=VALUES)
        each = values.tolist()
        steps = [seconds(step_each, one.step, each) for one in (peer, single)]
        times.append([*steps, seconds(batch.run, values)])
    theirs, stepped, run = np.array(times).T
    for name, spent in {"libspot's step": theirs, "Spot.step": stepped, "Spot.run": run}.items():
        figure(f"{max_peaks} peaks: {name}, for a value", np.median(spent) / VALUES * 1e9, "ns")
    figure(
        f"{max_peaks} peaks: Spot.step over libspot's, call for call",
        np.median(stepped / theirs),
        "x",
        at_most=1,
    )
    figure(
        f"{max_peaks} peaks: libspot's Python loop over Spot.run, a batch",
        np.median(theirs / run),
        "x",
        at_least=15,
    )


def other_settings(rng):
    values = rng.normal(size=500_000)
    cases = {
        "both sides": (Spot(), values),
        "both sides, DSPOT": (Spot(drift_window=100), values),
        "both sides, a step of 1 sigma": (Spot(), values.round()),
    }
    for name, (spot, stream) in cases.items():
        best = min(seconds(spot.run, stream) for _ in range(3))
        figure(f"Spot.run, {name}", values.size / 1e6 / best, "M values/s")


@numba.njit
def step_panel(heads, cells, values):
    for row in range(values.size):
        step(heads[row], cells[row], values[row], np.int64(LEARN))


def panels(rng):
    tuning = Tuning()
    head, own = new_detector(tuning)
    heads, cells = head.repeat(PANEL), np.tile(own, (PANEL, 1))
    times = [seconds(step_panel, heads, cells, rng.normal(size=PANEL)) for _ in range(3000)]
    last = tuning.calibration_size - 1
    figure("One calibration", times[last] / PANEL * 1e6, "us", at_most=100)
    figure(f"{PANEL} detectors, just calibrated", np.median(times[last:][:100]) * 1e6, "us")
    figure(f"{PANEL} detectors, after 3,000 values", np.median(times[-100:]) * 1e6, "us")
    figure("State of one detector", heads[0].nbytes + cells[0].nbytes, "bytes")


def main():
    heading("Detector speed")
    rng = np.random.default_rng(0)
    for max_peaks in (Tuning.max_peaks, 200):
        compare_with_libspot(rng, max_peaks)
    other_settings(rng)
    panels(rng)


if __name__ == "__main__":
    main()
