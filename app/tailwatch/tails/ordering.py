"""Sorting and selection in place. numba's own add seconds to the compile time of every caller."""

from tailwatch.arrays import Floats
from tailwatch.compiled import inner


@inner
def sort(values: Floats) -> None:
    """Shell's sort."""
    gap = values.size
    while gap > 1:
        gap = gap * 3 // 11 | 1
        for i in range(gap, values.size):
            value, j = values[i], i
            while j >= gap and values[j - gap] > value:
                values[j] = values[j - gap]
                j -= gap
            values[j] = value


@inner
def select(values: Floats, rank: int) -> float:
    """The value that would be at `rank` if they were sorted (Hoare's method). Reorders them."""
    low, high = 0, values.size - 1
    while low < high:
        pivot, i, j = values[rank], low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while values[j] > pivot:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        if j < rank:
            low = i
        if rank < i:
            high = j
    return float(values[rank])


@inner
def median(values: Floats) -> float:
    copy, middle = values.copy(), values.size // 2
    return 0.5 * select(copy, middle) + 0.5 * select(copy, values.size - 1 - middle)
