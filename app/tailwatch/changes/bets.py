"""Evidence of change, as bets on each value.

A bet pays the likelihood ratio of a change against none. The payout is divided by what the same
bet has paid on average on this very series, so it is fair whatever the shape of the values, and a
stake of 1 grows to W by chance no more than once in W tries. A lost stake is put up again. This is
Page's CUSUM, kept as a product.
"""

import math

from tailwatch.arrays import Record
from tailwatch.changes import normal
from tailwatch.changes.layout import BETS, FALL, RISE, WIDER, WILDER
from tailwatch.compiled import exp, inner, log
from tailwatch.tails.baseline import clip

# No one value multiplies or divides a stake by more than this.
_MOST = math.exp(4.0)
# For scatter, no value counts for more than so many strides.
_MOST_STRIDES = 2.2
# The bet on a second population is that one value in 15 lies far out, against one in 500.
FAR_PAYS, NEAR_PAYS = 500 / 15, (14 / 15) / (499 / 500)
LEAST_FAR = 4.5
# Nothing is learned from values while a stake on them has grown this much.
_SUSPECT = 100.0

# A bet is staked anew about once in this many values, and each stake is one try.
_VALUES_PER_STAKE = 9.0

# Chance can hardly give a step or a population that matters, except on values with a long tail. So
# scatter has most of the risk, and those need this much more evidence.
_RARER = math.log(8.0)

Payouts = tuple[float, float, float, float, float, float]


@inner
def stake_odds(odds: float) -> float:
    return max(odds / _VALUES_PER_STAKE, _SUSPECT)


@inner
def begin(watch: Record) -> None:
    for index in range(BETS):
        watch.bets[index].fair = 1.2 if index in (WIDER, WILDER) else 1.0
    restake_all(watch)


@inner
def far_from_level(watch: Record) -> float:
    return float(max(1.5 * watch.shift_sigmas, LEAST_FAR) * normal.wide_sigma(watch))


@inner
def _payouts(watch: Record, x: float) -> Payouts:
    away, earlier = x - watch.level, watch.previous - watch.level
    # Normal values that have moved by `shift_sigmas`.
    half, slope = 0.5 * watch.shift_sigmas, min(watch.shift_sigmas, 6.0)
    outward = clip(exp(slope * (min(abs(away) / watch.sigma, half + 4.0) - half)), 1 / _MOST, _MOST)
    inward = clip(exp(-2.0 * slope * half) / outward, 1 / _MOST, 1.0)
    # Errors that have twice their usual size, and three times. Both pay about 1 on average.
    growth = exp(min(normal.innovation(watch, x, watch.stride), _MOST_STRIDES))
    # Far values on end are a step, and count once.
    far = far_from_level(watch) if abs(away) > LEAST_FAR * watch.sigma else math.inf
    return (
        inward if away > 0 else outward,
        outward if away > 0 else inward,
        0.5 * growth,
        0.17 * growth * growth,
        FAR_PAYS if away < -far <= earlier else NEAR_PAYS,
        FAR_PAYS if away > far >= earlier else NEAR_PAYS,
    )


@inner
def settle(watch: Record, x: float, place: int) -> float:
    """Settle every bet on a value, and return the greatest wealth."""
    paid, most = _payouts(watch, x), 1.0
    for index in range(BETS):
        bet = watch.bets[index]
        bet.place = bet.place if bet.age else place
        bet.wealth = min(bet.wealth * paid[index] / max(bet.fair, 1.0), 1e100)
        bet.paid, bet.age = bet.paid + paid[index], bet.age + 1
        # A stake that is older than all that went before it has nothing to be compared with.
        if bet.wealth <= 1.0 or 3 * bet.age > 2 * watch.seen:
            take_as_usual(watch, bet)
        most = max(most, bet.wealth)
    return most


@inner
def take_as_usual(watch: Record, bet: Record) -> None:
    """The values since the stake was put up were no change, so each adds to what is fair."""
    values = clip(watch.seen - 0.75 * normal.FIRST_VALUES, bet.age, normal.MEMORY)
    bet.fair += (bet.paid - bet.age * bet.fair) / values
    restake(bet)


@inner
def restake(bet: Record) -> None:
    bet.wealth, bet.paid, bet.age = 1.0, 0.0, 0


@inner
def restake_all(watch: Record) -> None:
    for index in range(BETS):
        restake(watch.bets[index])


@inner
def has_won(watch: Record, index: int, odds: float) -> bool:
    """It takes more while what is normal, and what is fair, rest on few values."""
    bet = watch.bets[index]
    if bet.wealth <= stake_odds(odds):
        return False
    earlier = min(watch.known, watch.seen - bet.age, normal.MEMORY)
    needed = log(stake_odds(odds)) * (1.0 + (bet.age + 2 * normal.FIRST_VALUES) / earlier)
    needed += 0.0 if index in (WIDER, WILDER) else _RARER
    if index >= WIDER:
        needed += bet.age * log(1.0 + 3.0 * bet.paid / bet.age / max(bet.fair, 1.0) / earlier)
    return bool(log(bet.wealth) > needed)


@inner
def doubts_level(watch: Record) -> bool:
    return bool(max(watch.bets[FALL].wealth, watch.bets[RISE].wealth) > _SUSPECT)


@inner
def doubts_scatter(watch: Record) -> bool:
    return bool(max(watch.bets[WIDER].wealth, watch.bets[WILDER].wealth) > _SUSPECT)
