"""Checks on the library's parameters, whose errors give the name, the value and what fits."""

from collections.abc import Sequence
from numbers import Integral, Real


def refusal(name: str, expected: str, value: object) -> ValueError:
    huge = isinstance(value, int) and value.bit_length() > 128
    shown = "a huge integer" if huge else repr(value)[:60]
    return ValueError(f"{name}: expected {expected}, got {shown}")


def number(name: str, value: object, low: float, high: float) -> float:
    """A parameter that must be a number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real) or value < low or not value <= high:
        raise refusal(name, f"a number from {low:g} to {high:g}", value)
    return float(value)


def integer(name: str, value: object, low: int, high: int) -> int:
    """A parameter that must be a whole number from `low` to `high`. JSON may write 25 as 25.0."""
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if whole and not isinstance(value, bool):
        count = int(value)  # type: ignore[call-overload]
        if low <= count <= high:
            return int(count)
    raise refusal(name, f"a whole number from {low} to {high}", value)


def choice(name: str, value: object, options: Sequence[str]) -> str:
    """A parameter that must be one of a few words."""
    if not isinstance(value, str) or value not in options:
        words = [f'"{option}"' for option in options]
        raise refusal(name, f"{', '.join(words[:-1])} or {words[-1]}", value)
    return value
