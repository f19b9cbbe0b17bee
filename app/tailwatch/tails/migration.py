"""Detectors in an earlier stored format, for `source.migrations` and for a pickled `Spot`."""

from tailwatch.arrays import Records
from tailwatch.packing import conform
from tailwatch.tails.state import new_detector
from tailwatch.tails.tuning import Tuning


def detectors_from_1(then: Records) -> Records:
    heads = conform(then, new_detector(Tuning())[0])
    heads["tie_width"] = then["grain"]
    return heads
