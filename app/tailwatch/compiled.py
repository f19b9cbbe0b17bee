"""The ways in which hot loops are compiled: cached on disk, with IEEE division by zero.

With NUMBA_DISABLE_JIT=1 the same code runs as plain Python, for a debugger or coverage. For that,
a kernel takes its records from a `record_dtype`, reinterprets memory only with `typed_view`, and
uses this module's `exp`, `log` and the like wherever an argument may be out of range.
"""

import hashlib
import math
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic, overload, register_jitable
from numpy.typing import DTypeLike, NDArray

from tailwatch.arrays import Floats

F = TypeVar("F", bound=Callable[..., Any])

# The packages whose compiled code each package's own may call.
_CALLEES = {
    "changes": ("tails",),
    "streams": ("tails", "changes", "diagnosis"),
    "source": ("tails", "changes", "joint"),
}
_UNCOMPILED = bool(numba.config.DISABLE_JIT)

# Compiled, `math` gives an infinity or NaN where Python raises. Uncompiled, numpy does the same.
_maths = np if _UNCOMPILED else math
exp: Callable[[float], float] = _maths.exp
expm1: Callable[[float], float] = _maths.expm1
log: Callable[[float], float] = _maths.log
log1p: Callable[[float], float] = _maths.log1p
sqrt: Callable[[float], float] = _maths.sqrt


@cache
def _edition(own: str) -> str:
    """A digest of all the files that a package's compiled code is made from."""
    digest = hashlib.blake2b(Path(__file__).read_bytes(), digest_size=4)
    for package in (own, *_CALLEES.get(own, ())):
        for path in sorted(Path(__file__).with_name(package).glob("*.py")):
            if b"tailwatch.compiled" in (source := path.read_bytes()):
                digest.update(source)
    return digest.hexdigest()


def _jit(function: F, **options: Any) -> F:
    if _UNCOMPILED:
        # Compiled code overflows and divides by zero in silence, and so do the callees of this.
        return np.errstate(all="ignore")(function)
    # numba checks only a function's own file, and after an upgrade would run old callees. It
    # names its cache files after the function, so a new edition gets new ones.
    function.__qualname__ += f"_{_edition(function.__module__.split('.')[1])}"
    options = {"cache": True, "nogil": True, "error_model": "numpy"} | options
    return cast(F, numba.njit(**options)(function))


def compiled(function: F) -> F:
    """Callable from Python, where it runs free of the GIL."""
    return _jit(function)


def direct(function: F) -> F:
    """Like `compiled`, for Python alone to call, and always with the types of the first call.

    numba would work out the types at each call, which for record arrays takes longer than a small
    report does. Nothing checks them here, so every array must be contiguous.
    """
    kernel: Any = _jit(function)
    entry = kernel if _UNCOMPILED else None

    @wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal entry
        entry = entry or kernel.compile(tuple(map(numba.typeof, arguments)))
        return entry(*arguments)

    return cast(F, call)


def by_address(
    function: Callable[[Floats, float], int],
) -> Callable[[], Callable[[Any, float], int]]:
    """For a kernel that Python calls for every number. It is given the `address_of` an array.

    That is far cheaper to pass than the array, and fit only for `typed_view`. The result compiles
    the kernel, and returns its entry point.
    """
    kernel: Any = _jit(function, nogil=False)
    return lambda: kernel if _UNCOMPILED else kernel.compile((numba.float64, numba.float64))


def address_of(array: Floats) -> Any:
    """Valid while the caller holds the array. A float holds it exactly, and unboxes fastest."""
    if _UNCOMPILED:
        return array
    assert array.ctypes.data < 2**53
    return float(array.ctypes.data)


def is_cached(kernel: Any) -> bool:
    """Whether this edition of a `compiled` function has been compiled before."""
    pattern = f"*.{kernel.__qualname__}-*.nbi"
    return _UNCOMPILED or any(Path(kernel.stats.cache_path).glob(pattern))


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


class _Row(np.void):  # type: ignore[misc]
    """A record as compiled code sees it: fields are attributes, and integers have 64 bits.

    `np.record` would answer with its own attribute for a field named `size`, `shape` or `mean`.
    """

    def __getattribute__(self, name: str) -> Any:
        if name not in super().__getattribute__("dtype").fields:
            return super().__getattribute__(name)
        value = self[name]
        narrow = isinstance(value, np.integer) and value.itemsize < 8
        return np.int64(value) if narrow else value

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value


def record_dtype(fields: DTypeLike, *, align: bool = False) -> np.dtype[np.void]:
    """A structured dtype whose rows a kernel can read by attribute, compiled or not.

    It equals the plain dtype of the same fields. An array that has the plain one, as any read
    from storage does, needs `.view(dtype)` before it reaches an uncompiled kernel.
    """
    plain: np.dtype[Any] = np.dtype(fields, align=align)
    return np.dtype((_Row, plain)) if _UNCOMPILED else plain


def typed_view(array: NDArray[Any], byte: int, count: int, dtype: DTypeLike) -> NDArray[Any]:
    """`count` items of `dtype` in the memory of a contiguous array, from `byte` on.

    Compiled, the result borrows the memory, and is valid only while the caller holds `array`. A
    numpy view would own a share of it, and pay for an atomic reference count in every function
    that it passes through.
    """
    return np.frombuffer(array, dtype, count, byte)


@overload(typed_view, jit_options={"no_cfunc_wrapper": True})
def _compile_typed_view(array, byte, count, dtype):  # type: ignore[no-untyped-def]
    # numba wants the two signatures alike, annotations included.
    return lambda array, byte, count, dtype: numba.carray(_address(array, byte), count, dtype)


@intrinsic  # type: ignore[untyped-decorator]
def _address(_typing: Any, cells: Any, byte: Any) -> Any:
    """A pointer to a byte of an array, for `numba.carray`."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        pointer = context.get_value_type(numba.types.voidptr)
        if cells == numba.float64:
            start = builder.inttoptr(
                context.cast(builder, arguments[0], cells, numba.intp), pointer
            )
        else:
            data = context.make_array(cells)(context, builder, arguments[0]).data
            start = builder.bitcast(data, pointer)
        return builder.gep(start, [arguments[1]])

    if cells == numba.float64 or (isinstance(cells, numba.types.Array) and cells.layout == "C"):
        return numba.types.voidptr(cells, numba.types.intp), generate
    return None


@inner
def borrowed(array: Floats) -> Floats:
    """The same array with no reference count, valid while the caller holds it."""
    return typed_view(array, 0, array.size, np.float64)
