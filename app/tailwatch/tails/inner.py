"""Compiling the short functions that the detector's entry points are made of."""

from typing import Any, cast

from numba import types
from numba.extending import intrinsic, register_jitable

from tailwatch.compiled import F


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
        start = builder.bitcast(data, context.get_value_type(types.voidptr))
        return builder.gep(start, [arguments[1]])

    if isinstance(cells, types.Array) and cells.layout == "C":
        return types.voidptr(cells, types.intp), generate
    return None
