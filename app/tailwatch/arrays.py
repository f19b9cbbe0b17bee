"""Names for the array types that cross module boundaries."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Records = NDArray[Any]
# One row of a structured array. Compiled code reads and writes its fields as attributes.
Record = Any


def is_missing(item: object) -> bool:
    """Whether this is how Python or pandas marks a gap in a column, other than with NaN."""
    return item is None or type(item).__name__ in ("NAType", "NaTType")
