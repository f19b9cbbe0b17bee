"""The watcher in plain numpy, for a finely read series of parts, up to its first change.

It states what the kernel computes: what is normal, the six bets, and when a bet that has won is a
change. Habits, drift and the end of a change come into play later, and have their own tests.
"""

import numpy as np

FALL, RISE, WIDER, WILDER, FAR_BELOW, FAR_ABOVE = range(6)
FAR, NEAR = 500 / 15, (14 / 15) / (499 / 500)


def locate(values):
    level = np.median(values)
    sigma = np.sort(abs(values - level))[int(0.8 * (len(values) - 1))] / 1.28
    for _ in range(3):
        clipped = np.clip(values - level, -2.5 * sigma, 2.5 * sigma)
        level, sigma = level + clipped.mean(), 1.26 * abs(clipped).mean()
    return level, sigma


def stride_of(values):
    stride = np.inf
    for _ in range(6):
        stride = np.minimum(abs(np.diff(values)), 2.5 * stride).mean()
    return stride


def middle_of(values):
    centre = np.median(values)
    sigma = np.median(abs(values - centre)) / 0.6745
    return centre + np.clip(values - centre, -2.5 * sigma, 2.5 * sigma).mean(), sigma


def first_change(x, odds):
    """Each value's six wealths; and the place, kind and side of the first change, or None."""
    (level, sigma), stride, known, level_known = locate(x[:20]), stride_of(x[:20]), 20, 20
    wealth, paid, age = np.ones(6), np.zeros(6), np.zeros(6, int)
    fair, wealths = np.array([1, 1, 1.2, 1.2, 1, 1]), []
    for t in range(20, len(x)):
        away, earlier, rough = x[t] - level, x[t - 1] - level, min(stride / (0.72 * sigma), 1)
        wide = sigma / np.sqrt(rough) * (1 + 2 / rough**2 / np.sqrt(known))
        carried = (1 - rough**2) * np.clip(earlier, -2.5 * sigma / rough**2, 2.5 * sigma / rough**2)
        growth = np.exp(min(abs(away - carried) / stride * (0.75 + 0.25 * rough), 2.2))
        sides = np.array([-1, 1])
        steps = np.exp(np.clip(3 * (sides * away / sigma - 1.5), -4, 4))
        far = np.where((sides * away > 4.5 * wide) & (sides * earlier <= 4.5 * wide), FAR, NEAR)
        pays = np.r_[steps, 0.5 * growth, 0.17 * growth**2, far]
        wealth, paid, age = wealth * pays / np.maximum(fair, 1), paid + pays, age + 1
        lost = (wealth <= 1) | (3 * age > 2 * (t + 1))
        fair = fair + lost * (paid - age * fair) / np.clip(t + 1 - 15, age, 2000)
        wealth[lost], paid[lost], age[lost] = 1, 0, 0
        wealths.append(wealth.copy())
        doubts_level, doubts_scatter = wealth[:2].max() > 100, wealth[2:4].max() > 100

        for bet in np.flatnonzero((age >= 5) & (wealth > odds / 9)):
            if not age[bet]:
                continue
            n, side, values = age[bet], sides[bet % 2], x[t + 1 - min(age[bet], 64) : t + 1]
            before = min(known, t + 1 - n, 2000)
            needed = np.log(odds / 9) * (1 + (n + 40) / before)
            needed += np.log(8) * (bet not in (WIDER, WILDER))
            needed += n * np.log1p(3 * paid[bet] / n / max(fair[bet], 1) / before) * (bet > RISE)
            if np.log(wealth[bet]) <= needed:
                continue
            if bet <= RISE:
                nearer = np.clip(
                    (values[::-1] - level) / (np.median(values) - level) * 2 - 1, -1, 1
                )
                n = np.cumsum(nearer).argmax() + 1
                if n < 5 or np.cumsum(nearer).max() <= 3.5:
                    continue
                centre, spread = middle_of(values[-n:])
                size, error = side * (centre - level), 2.5 * max(sigma, spread) / np.sqrt(n) / rough
                if spread < max(2 * sigma, size / 4) and size - error >= 0.72 * 3 * wide:
                    return np.array(wealths), (t, "level", side)
                if len(values) == 64 or (spread < 2 * sigma and size + error < 3 * wide):
                    level, level_known = centre, min(n, 24)  # It is too small to matter.
                    wealth[:], paid[:], age[:] = 1, 0, 0
                    doubts_level = doubts_scatter = False
                elif spread < 2 * sigma:
                    wealth[2:4], paid[2:4], age[2:4] = 1, 0, 0
                    doubts_scatter = False
            elif bet <= WILDER:
                is_due = n >= (15 if doubts_level and age[:2].max() <= 5 else 10)
                is_due &= n <= 64 or n % 4 == 0
                grown = min(locate(values)[1] / sigma, stride_of(values) / stride)
                if is_due and grown >= 1.9 and middle_of(values)[1] >= 1.4 * sigma:
                    return np.array(wealths), (t, "scatter", 1)
            else:
                is_many = paid[bet] > 4.5 * FAR + n * NEAR and not (doubts_scatter and n < 15)
                if is_many and (side * (values - level) > 4.5 * wide).sum() > 1:
                    return np.array(wealths), (t, "population", side)

        if not doubts_level:
            level_known = min(level_known + 1, 24)
            level += np.clip(away, -sigma, sigma) / level_known
        if not doubts_scatter:
            known += 1
            stride += (min(abs(x[t] - x[t - 1]), 2.5 * stride) - stride) / min(known, 2000)
            sigma += (1.26 * min(abs(away), 2.5 * sigma) - sigma) / min(known, 2000)
    return np.array(wealths), None
