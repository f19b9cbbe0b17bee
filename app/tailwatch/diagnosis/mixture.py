"""How many Gaussians a set of values holds, by the normalised entropy criterion (NEC).

NEC(K) = entropy of the posteriors / (L(K) - L(1)),   NEC(1) = 1,   the lowest wins.
"""

import math

import numpy as np

from tailwatch.arrays import Floats
from tailwatch.compiled import compiled, inlined
from tailwatch.diagnosis.em import entropy, fit
from tailwatch.diagnosis.starts import core_and_tails, k_means, widest_gap

# In one fit. A round figure: further groups are found when each part is divided again.
MAX_COMPONENTS = 5
# Likelihoods or NECs closer than this are equal, so that rounding in another unit changes nothing.
TIE = 1e-6
# The gain per value at which EM stops: a tenth of scikit-learn's default.
_TOLERANCE = 1e-4
# BIC charges half a log(n) for each of a component's weight, centre and variance.
_BIC_PER_COMPONENT = 1.5
# The window of Gaffet et al. (2022), and of benchmarks/isolation.py. Fewer values pay as much.
_LEAST_PRICED_COUNT = 100
# Tuned against the coarse readings and stray boards of benchmarks/isolation.py. A component's
# standard deviation is at least this many steps of the readings, and its variance at least the
# whole's over this ratio. A reading is rare if at most one value in so many has it.
_LEAST_STEPS = 0.5
_MOST_VARIANCE_RATIO = 400
_RARE_ONE_IN = 10


@compiled
def smallest_step(ordered: Floats) -> float:
    step = math.inf
    for i in range(1, len(ordered)):
        if 0 < ordered[i] - ordered[i - 1] < step:
            step = ordered[i] - ordered[i - 1]
    return step


@compiled
def variance_floor(ordered: Floats, variance: float) -> float:
    """The least variance of a component, so that one value or one repeated reading is no peak.

    The smallest step between readings stands for their resolution. With only two readings, one of
    them rare, the step may as well be the distance to a stray board, and tells nothing.
    """
    step, few = smallest_step(ordered), len(ordered) // _RARE_ONE_IN
    if step == ordered[-1] - ordered[0] and ordered[few] == ordered[-1 - few]:
        step = 0.0
    return max((_LEAST_STEPS * step) ** 2, variance / _MOST_VARIANCE_RATIO)


@compiled
def component_price(count: int) -> float:
    """The log-likelihood that a component must add: BIC's, and no less than at 100 values."""
    return _BIC_PER_COMPONENT * math.log(max(count, _LEAST_PRICED_COUNT))


@compiled
def best_fit(ordered: Floats, components: int, floor: float, needed: float) -> tuple[Floats, float]:
    """The shares and log-likelihood of the likeliest fit to sorted, standardised values."""
    best, likelihood = np.empty((0, 0)), -math.inf
    for start in range(3 if components == 2 else 1):
        if start == 0:
            shares = k_means(ordered, components)
        else:
            shares = widest_gap(ordered) if start == 1 else core_and_tails(ordered)
        rival = fit(ordered, shares, floor, _TOLERANCE, max(needed, likelihood))[1]
        # A tie goes to the earlier start, whatever the rounding in this unit.
        if rival > likelihood + TIE:
            best, likelihood = shares, rival
    return best, likelihood


@inlined
def choose_mixture(ordered: Floats, floor: float, price: float) -> tuple[Floats, float, float]:
    """The shares, likelihood gain and NEC of the mixture with the lowest NEC.

    NEC charges nothing for parameters, so only mixtures that pay for their components compete:
    `price` for the second, and at least BIC's for each further one.
    If none does, there is one component, no gain and an infinite NEC. An NEC above 1
    says that the groups are real and overlap.
    """
    count = len(ordered)
    chosen, chosen_gain, lowest = np.ones((1, count)), 0.0, math.inf
    single = fit(ordered, np.ones((1, count)), floor, math.inf, -math.inf)[1]
    needed = single
    for components in range(2, min(MAX_COMPONENTS, count // 2) + 1):
        needed += price if components == 2 else max(price, component_price(count))
        shares, likelihood = best_fit(ordered, components, floor, needed)
        if likelihood > needed:
            needed = likelihood
            nec = entropy(shares) / (likelihood - single)
            if nec < lowest - TIE:
                chosen, chosen_gain, lowest = shares, likelihood - single, nec
    return chosen, chosen_gain, lowest
