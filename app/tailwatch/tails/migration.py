"""Detectors in an earlier stored format, for `source.migrations` and for a pickled `Spot`."""

import numpy as np

from tailwatch.arrays import Floats, Record, Records
from tailwatch.compiled import compiled
from tailwatch.packing import conform
from tailwatch.tails import recent, shifts
from tailwatch.tails.baseline import FIRST_VALUES
from tailwatch.tails.layout import HUGE, buffer_of, tail_of
from tailwatch.tails.peak_rate import end_trial
from tailwatch.tails.state import new_detector
from tailwatch.tails.thresholds import publish
from tailwatch.tails.tuning import Tuning


def heads_from_1(then: Records) -> Records:
    heads = conform(then, new_detector(Tuning())[0])
    heads["tie_width"] = then["grain"]
    return heads


def heads_from_2(then: Records) -> Records:
    """Format 2 took wear and a wider spread for shifts too. A step was of kind 0."""
    heads = conform(then, new_detector(Tuning())[0])
    for field in ("shifted", "uncounted"):
        heads[field][then["shift_kind"] != 0] = 0
    return heads


@compiled
def resume_from_1(head: Record, cells: Floats, latest: Floats) -> None:
    """Format 1 kept no latest values and no baseline. `latest` are any that the caller has."""
    head.recent_next = head.remembered = 0
    values = latest if head.calibrated else buffer_of(head, cells)[: head.collected].copy()
    for value in values:
        recent.remember(head, cells, min(max(value, -HUGE), HUGE))
    if not head.calibrated:
        return
    if head.remembered >= FIRST_VALUES:
        shifts.begin(head, recent.latest(head, cells, head.buffer_size))
    head.fitted_sigma = head.sigma or np.float64(HUGE)
    head.unfit_at = head.debts_at = head.count
    head.due = 0
    for side in range(2):
        tail_of(cells, side).debt = 0.0
    end_trial(head, cells)
    publish(head, cells)
