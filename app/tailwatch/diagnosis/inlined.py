"""Compiling a function into its one compiled caller."""

from typing import cast

import numba

from tailwatch.compiled import F


def inlined(function: F) -> F:
    """Like `compiled`, for a thin function on top of much code.

    numba optimises all of a function's callees again with it, so each level costs seconds.
    """
    options = {"cache": True, "nogil": True, "error_model": "numpy", "inline": "always"}
    return cast(F, numba.njit(**options)(function))
