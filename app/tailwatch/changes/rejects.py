"""The watcher for a series of passes and fails. Rejects are never a habit, so it has none.

A bet on a higher rate finds where a rise may have begun. The parts since then are compared with
those before, by their likelihood ratio. These bytes are stored as they are.
"""

from tailwatch.arrays import Record
from tailwatch.changes.normal import MEMORY
from tailwatch.compiled import inner, log, record_dtype

NOTHING, BEGAN, ENDED = range(3)
# Fewer rejects than this are a few bad parts. A rise matters if the rate has doubled, and has
# grown by this much.
_FEWEST, _LEAST_RISE = 5, 0.03
# A product that fails this share of its first parts has never worked. It does at the second.
_NEARLY_ALL, _WORKING, _FIRST_PARTS = 0.8, 0.25, 10
# A rise is over when the parts are e ** this times as likely without it.
_OVER = 5.0
_LONGEST_STAKE = 1000

# `parts` and `failed` are what is usual, and the `staked` parts have come since, from `place` on.
# While a rise `is_open`, they are the parts since `onset`, and the rate had been `before`.
RATE = record_dtype(
    [
        *[(name, "<f8") for name in ("parts", "failed", "wealth", "before", "back")],
        *[(name, "<i8") for name in ("staked", "staked_failed", "place")],
        *[(name, "<i8") for name in ("is_open", "onset", "back_place")],
    ]
)


@inner
def evidence_of_rise(failed: float, parts: float, failed_before: float, before: float) -> float:
    """The log likelihood ratio of a higher rate in the later parts, against one rate for all."""
    if failed * before <= failed_before * parts:
        return 0.0
    apart = _fit(failed, parts) + _fit(failed_before, before)
    return apart - _fit(failed + failed_before, parts + before)


@inner
def _fit(failed: float, parts: float) -> float:
    if not 0 < failed < parts:
        return 0.0
    return failed * log(failed / parts) + (parts - failed) * log(1.0 - failed / parts)


@inner
def observe(rate: Record, failed: bool, place: int, odds: float) -> int:
    """Take a part, which the caller knows as `place`. A rise that was never otherwise has a
    `before` below 0."""
    usual = (rate.failed + 0.5) / (rate.parts + 1.0)
    if rate.is_open and _is_over(rate, failed, place, usual):
        rate.parts, rate.is_open = 100.0, 0
        rate.failed = 100.0 * abs(rate.before)
        rate.wealth, rate.staked, rate.staked_failed = 0.0, 0, 0
        return ENDED
    higher = _higher(usual)
    rate.place = rate.place if rate.staked else place
    rate.staked, rate.staked_failed = rate.staked + 1, rate.staked_failed + failed
    rate.wealth += log(higher / usual) if failed else log((1.0 - higher) / (1.0 - usual))
    if rate.parts < _FIRST_PARTS and not rate.is_open:
        rate.onset = rate.onset if rate.parts else place
        _take_as_usual(rate)
        if rate.parts == _FIRST_PARTS and rate.failed >= _NEARLY_ALL * _FIRST_PARTS:
            rate.is_open, rate.before, rate.back = 1, -_WORKING, 0.0
            return BEGAN
    elif failed and _has_risen(rate, odds):
        if not rate.is_open:
            rate.before, rate.onset = rate.failed / rate.parts, rate.place
        rate.is_open, rate.back, rate.parts, rate.failed = 1, 0.0, 0.0, 0.0
        _take_as_usual(rate)
        return BEGAN
    elif rate.wealth <= 0 or rate.staked >= min(rate.parts, _LONGEST_STAKE):
        _take_as_usual(rate)
    return NOTHING


@inner
def _has_risen(rate: Record, odds: float) -> bool:
    now, usual = rate.staked_failed / rate.staked, rate.failed / rate.parts
    matters = rate.staked_failed >= _FEWEST and now >= usual + max(usual, _LEAST_RISE) * (1 - usual)
    evidence = evidence_of_rise(rate.staked_failed, rate.staked, rate.failed, rate.parts)
    return bool(matters and evidence > log(odds))


@inner
def _is_over(rate: Record, failed: bool, place: int, now: float) -> bool:
    then = max(abs(rate.before), 0.1 * _LEAST_RISE)
    # A lesser rise is still a rise.
    now = min(max(now, 1.5 * then), _higher(then))
    rate.back_place = rate.back_place if rate.back else place
    paid = log(then / now) if failed else log((1.0 - then) / (1.0 - now))
    rate.back = max(rate.back + paid, 0.0)
    return bool(rate.back > _OVER)


@inner
def _take_as_usual(rate: Record) -> None:
    kept = min((MEMORY - rate.staked) / max(rate.parts, 1.0), 1.0)
    rate.parts = kept * rate.parts + rate.staked
    rate.failed = kept * rate.failed + rate.staked_failed
    rate.wealth, rate.staked, rate.staked_failed = 0.0, 0, 0


@inner
def _higher(usual: float) -> float:
    return min(2.0 * usual + 2.0 * _LEAST_RISE, 0.5 + 0.5 * usual)
