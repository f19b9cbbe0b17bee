"""How much the store keeps."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Retention:
    """Counts for each source, but `events`, which is for all together.

    With `values`, the log is kept until the archive has it.
    """

    alarms: int = 10_000
    closed_faults: int = 1_000
    report_ids: int = 100_000
    events: int = 100_000
    backlog: int = 100_000
    values: bool = False
