"""The one way that hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Compile with numba: cached on disk, free of the GIL, and with IEEE division by zero.

    numba notices a change to a function's own file only. After editing a function that another
    file's compiled code calls, run `make kernels` (`make run` and `make test` do).
    """
    return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def vectorised(function: F) -> F:
    """Like `compiled`, and sums and products may be reordered so that loops use SIMD."""
    flags = {"reassoc", "contract", "nsz", "arcp"}
    return cast(
        F, numba.njit(cache=True, nogil=True, error_model="numpy", fastmath=flags)(function)
    )
