"""The real data sets, where a folder `shared/data` lies beside the checkout. None is part of it."""

import csv
import gzip
from pathlib import Path

import numpy as np

from tailwatch.formats.options import ReadOptions
from tailwatch.formats.reading import Summary, read_reports
from tailwatch.offline.replay import OfflineService

FOLDER = Path(__file__).parents[2] / "shared" / "data"
# The rows at which a test of the starter motors steps.
MOTOR_STEPS = [
    ("OP090_SnapRingFinalStroke_value", 10_195),
    ("OP090_SnapRingFinalStroke_value", 17_527),
    ("OP090_SnapRingFinalStroke_value", 29_808),
    ("OP070_V_1_torque_value", 29_808),
    ("OP070_V_2_torque_value", 29_808),
]
# The anomalies that the Numenta Anomaly Benchmark's authors labelled.
TEMPERATURE_ANOMALIES = [(2126, 2692), (3703, 4269), (16_057, 16_623), (19_232, 19_798)]


def table(name):
    """A CSV's header, its first column, and the others as numbers with NaN for an empty cell."""
    with (gzip.open if name.endswith(".gz") else open)(FOLDER / name, "rt") as file:
        header, *rows = csv.reader(file)
    numbers = np.array([[float(cell or "nan") for cell in row[1:]] for row in rows])
    return header[1:], [row[0] for row in rows], numbers


def replay(name):
    service = OfflineService()
    with (FOLDER / name).open("rb") as file:
        for report in read_reports(file, ReadOptions(), Summary()):
            service.take("real", report)
    return service
