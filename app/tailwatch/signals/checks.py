"""What every monitor asks of a capture."""

import numpy as np
from numpy.typing import ArrayLike

from tailwatch.arrays import Floats
from tailwatch.signals.monitor import CaptureError, DeadChannelError

MAX_VALUES = 4_000_000
MAX_CHANNELS = 64
# Squares of samples, and sums of millions of them, stay far inside the range of a double.
LARGEST = 1e100


def check_capture(
    capture: ArrayLike,
    *,
    shape: tuple[int, int] | None = None,
    min_samples: int = 2,
    max_channels: int = MAX_CHANNELS,
    max_values: int = MAX_VALUES,
) -> Floats:
    """The capture as contiguous doubles, samples x channels, or a `CaptureError`.

    `shape` is that of the monitor's first capture, once there is one.
    """
    samples = _as_table(capture)
    length, channels = samples.shape
    hint = _layout_hint(length, channels)
    if shape is not None and channels != shape[1]:
        raise CaptureError(
            f"samples: expected {shape[1]} channel(s) like the first capture, got {channels}{hint}"
        )
    if shape is not None and length != shape[0]:
        raise CaptureError(
            f"samples: expected a length of {shape[0]} like the first capture, got {length}"
        )
    if not 1 <= channels <= max_channels:
        raise CaptureError(f"samples: expected 1 to {max_channels} channels, got {channels}{hint}")
    check_length(length, channels, min_samples)
    if samples.size > max_values:
        raise CaptureError(f"samples: expected at most {max_values} values, got {samples.size}")
    with np.errstate(over="ignore", invalid="ignore"):
        doubles = np.ascontiguousarray(samples, dtype=np.float64)
    _check_values(doubles)
    return doubles


def check_length(length: int, channels: int, min_samples: int) -> None:
    """Refuse a capture that is too short for a method."""
    if length < min_samples:
        raise CaptureError(
            f"samples: expected a length of at least {min_samples}, got {length}"
            + _layout_hint(length, channels)
        )


def spreads(samples: Floats) -> Floats:
    """Each channel's largest sample minus its smallest."""
    return np.array([np.ptp(channel) for channel in samples.T])


def _layout_hint(length: int, channels: int) -> str:
    return "; rows are samples and columns are channels" if channels > length > 0 else ""


def _as_table(capture: ArrayLike) -> Floats:
    try:
        samples = np.asarray(capture)
    except (ValueError, TypeError) as error:
        raise CaptureError("samples: expected numbers, in rows of equal length") from error
    if samples.dtype.kind not in "fiu":
        found = {"b": "booleans", "c": "complex numbers", "U": "text", "S": "text"}
        kind = found.get(samples.dtype.kind, "values of another kind")
        raise CaptureError(f"samples: expected real numbers, got {kind}")
    if samples.ndim not in (1, 2):
        raise CaptureError(
            f"samples: expected a list of samples or samples x channels, got shape {samples.shape}"
        )
    return samples[:, None] if samples.ndim == 1 else samples


def _check_values(samples: Floats) -> None:
    usable = np.abs(samples) <= LARGEST
    if not usable.all():
        row, channel = np.unravel_index(np.argmin(usable), samples.shape)
        where = f"samples[{row}]" + (f"[{channel}]" if samples.shape[1] > 1 else "")
        value = samples[row, channel]
        expected = f"a size of at most {LARGEST:g}" if np.isfinite(value) else "a finite number"
        raise CaptureError(f"{where}: expected {expected}, got {value}")
    for index, spread in enumerate(spreads(samples)):
        if spread < 1 / LARGEST:
            raise DeadChannelError(
                f"samples: channel {index + 1} is dead: expected a signal, "
                f"got {samples[0, index]:g} throughout"
            )
