"""Times as they stand in replies and stored records."""

from datetime import UTC, datetime

# The last microseconds of the year 9999 round up to a year that datetime lacks.
_LAST_SECOND = 253_402_300_799


def time_text(seconds: float) -> str:
    return (
        datetime.fromtimestamp(min(seconds, _LAST_SECOND), UTC).isoformat().replace("+00:00", "Z")
    )


def latest(*texts: str) -> str:
    """Of times as `time_text` writes them, in which a fraction of a second may be left out."""
    return max(texts, key=lambda text: text.removesuffix("Z"))
