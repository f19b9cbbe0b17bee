"""The ways in which hot loops are compiled: cached on disk, with IEEE division by zero."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import intrinsic, register_jitable

from tailwatch.arrays import Floats

F = TypeVar("F", bound=Callable[..., Any])

_KERNEL_PACKAGES = ("tails", "diagnosis", "engine")


@cache
def _edition() -> str:
    """A digest of all the files that hold compiled code."""
    digest = hashlib.blake2b(digest_size=4)
    for package in _KERNEL_PACKAGES:
        for path in sorted(Path(__file__).with_name(package).glob("*.py")):
            if b"tailwatch.compiled" in (source := path.read_bytes()):
                digest.update(source)
    return digest.hexdigest()


def _jit(function: F, **options: Any) -> F:
    # numba checks only a function's own file, and after an upgrade would run old callees. It
    # names its cache files after the function, so a new edition gets new ones.
    function.__qualname__ += f"_{_edition()}"
    return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy", **options)(function))


def compiled(function: F) -> F:
    """Callable from Python, where it runs free of the GIL."""
    return _jit(function)


def vectorised(function: F) -> F:
    """Like `compiled`, and sums and products may be reordered so that loops use SIMD."""
    return _jit(function, fastmath={"reassoc", "contract", "nsz", "arcp"})


def inlined(function: F) -> F:
    """Like `compiled`, for a thin function on top of much code.

    numba optimises all of a function's callees again with it, so each level costs seconds.
    """
    return _jit(function, inline="always")


def inner(function: F) -> F:
    """Compile only as part of a `compiled` caller.

    With no Python wrapper and no copy per literal argument, this compiles faster.
    """
    return cast(F, register_jitable(error_model="numpy", no_cfunc_wrapper=True)(function))


@intrinsic  # type: ignore[untyped-decorator]
def address(_typing: Any, cells: Any, byte: Any) -> Any:
    """A pointer to a byte of an array, for `numba.carray`.

    An array made from it borrows the memory. A view would own a share of it, and pay for an atomic
    reference count in every function that it passes through.
    """

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        data = context.make_array(cells)(context, builder, arguments[0]).data
        start = builder.bitcast(data, context.get_value_type(numba.types.voidptr))
        return builder.gep(start, [arguments[1]])

    if isinstance(cells, numba.types.Array) and cells.layout == "C":
        return numba.types.voidptr(cells, numba.types.intp), generate
    return None


@inner
def borrowed(array: Floats) -> Floats:
    """The same array with no reference count, valid while the caller holds it."""
    same: Floats = numba.carray(address(array, 0), array.size, numba.float64)
    return same
