"""Widening a side's threshold while it alarms more often than the risk, as in adaptive conformal
inference.

The tail of a stream that wanders changes too, and faster than a fit can learn it. Each alarm adds
one to the side's debt, and each value pays off the risk.
"""

from tailwatch.arrays import Floats, Record
from tailwatch.compiled import inner
from tailwatch.tails.layout import tail_of

# All four are tuned against the real streams of benchmarks/wander.py.
# Past the first debt, each unit widens the threshold by this share, up to the last.
_FREE, _WIDENING, _MOST = 2.0, 0.04, 27.0
# A large debt is paid off sooner, so that one bad spell does not dull a stream for long.
_INTEREST = 0.03
# An alarm this many times as far out as the threshold is a spike, and no widening should hide it.
_SPIKE = 1.6
# At a smaller risk, the debt is still paid off as fast as at this one.
_LEAST_RATE = 1e-4


@inner
def widening(tail: Record) -> float:
    return 1.0 + _WIDENING * max(float(tail.debt) - _FREE, 0.0)


@inner
def account(head: Record, tail: Record, outward: float, alarm: bool) -> None:
    paid = (head.count - head.debts_at) * max(head.risk, _LEAST_RATE)
    tail.debt = max(tail.debt - paid * (1.0 + _INTEREST * tail.debt), 0.0)
    if alarm and outward < _SPIKE * (tail.bound * widening(tail) + tail.margin):
        tail.debt = min(tail.debt + 1.0, _MOST)


@inner
def forgive(cells: Floats, alarms: float) -> None:
    """The alarms of a shift or a fault were true ones."""
    for side in range(2):
        tail = tail_of(cells, side)
        tail.debt = max(tail.debt - alarms, 0.0)
