"""All the settings that hold for one stream. Importing this module compiles nothing."""

from dataclasses import dataclass

from tailwatch.setting import setting, settings_of
from tailwatch.tails.tuning import DETECTOR_SETTINGS, Tuning

MAX_WINDOW_SIZE = 1000
_LEAST_UNDER_HOLD = 1.5
_RECORDS = "Parts and history"


@dataclass(frozen=True)
class Policy(Tuning):
    """The detector's settings, those of stage two (with Gaffet et al.'s defaults), and records'."""

    shift_sigmas: float = setting(
        float,
        3.0,
        "Least shift",
        "The least change of level that matters, in the stream's robust sigmas.",
        bounds=(1, 1e6),
        group="Faults",
    )
    change_risk: float = setting(
        float,
        1e-4,
        "Change risk",
        "The chance, per part, that a healthy source is said to have changed. 0 turns this off.",
        bounds=(0, 0.1),
        group="Faults",
        per_source=True,
    )
    window_size: int = setting(
        int,
        100,
        "Window size",
        "How many of the last values a diagnosis looks at.",
        bounds=(10, MAX_WINDOW_SIZE),
        group="Faults",
    )
    cpk_target: float = setting(
        float,
        1.3,
        "Cpk target",
        "A test that is surely below this Cpk has a fault.",
        bounds=(0.1, 10),
        group="Faults",
    )
    min_cluster_size: int = setting(
        int,
        10,
        "Smallest cluster",
        "The fewest values whose Cpk is believed.",
        bounds=(2, MAX_WINDOW_SIZE),
        group="Faults",
    )
    muted: bool = setting(
        bool,
        False,
        "Faults",
        "A muted test is still measured and stored, but opens no fault.",
        choices={False: "Open them", True: "Mute them"},
        group="Faults",
    )
    part_risk: float = setting(
        float,
        1e-3,
        "Outlier risk",
        "The chance that a healthy part is called an outlier.",
        bounds=(1e-9, 0.1),
        group=_RECORDS,
        per_source=True,
    )
    keep_parts: int = setting(
        int,
        100_000,
        "Parts kept",
        "How many of the latest parts the source keeps a record of.",
        bounds=(1000, 2_000_000),
        group=_RECORDS,
        per_source=True,
    )
    skip_bad_values: bool = setting(
        bool,
        False,
        "Null, NaN and over-range values",
        "Leave them out of a JSON report and count them. Otherwise a null or NaN refuses it.",
        choices={False: "Refuse null and NaN", True: "Leave them out"},
        group=_RECORDS,
        per_source=True,
    )
    history_lots: int = setting(
        int,
        30,
        "Lots of history",
        "How many lots each stream keeps a summary of.",
        bounds=(1, 1000),
        group=_RECORDS,
    )
    history_days: int = setting(
        int,
        30,
        "Days of history",
        "How many days each stream keeps a summary of.",
        bounds=(1, 1000),
        group=_RECORDS,
    )
    history_hours: int = setting(
        int,
        24,
        "Hours of history",
        "How many hours each stream keeps a summary of.",
        bounds=(1, 1000),
        group=_RECORDS,
    )

    @property
    def least_held_step(self) -> float:
        """Ordinary lots step by less, and their values must not all alarm."""
        return max(self.shift_sigmas, Tuning.shift_sigmas)

    @property
    def least_told_step(self) -> float:
        """Held thresholds alarm for good after a small step, so a fault must say why."""
        return (
            min(self.shift_sigmas, _LEAST_UNDER_HOLD) if self.hold_thresholds else self.shift_sigmas
        )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_cluster_size > self.window_size:
            raise ValueError(
                f"min_cluster_size: expected at most the window_size of {self.window_size},"
                f" got {self.min_cluster_size}"
            )


SETTINGS = settings_of(Policy)
TRACK_SETTINGS = {name: one for name, one in SETTINGS.items() if name not in DETECTOR_SETTINGS}
