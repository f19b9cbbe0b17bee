"""All the settings that hold for one stream. Importing this module compiles nothing."""

from dataclasses import dataclass

from tailwatch.setting import setting, settings_of
from tailwatch.tails.tuning import DETECTOR_SETTINGS, Tuning

MAX_WINDOW_SIZE = 1000


@dataclass(frozen=True)
class Policy(Tuning):
    """The detector's settings, and those of stage two, whose defaults are Gaffet et al.'s."""

    window_size: int = setting(
        int,
        100,
        "Window size",
        "How many of the last values a diagnosis looks at.",
        bounds=(10, MAX_WINDOW_SIZE),
    )
    cpk_target: float = setting(
        float,
        1.3,
        "Cpk target",
        "A test that is surely below this Cpk has a fault.",
        bounds=(0.1, 10),
    )
    min_cluster_size: int = setting(
        int,
        10,
        "Smallest cluster",
        "The fewest values whose Cpk is believed.",
        bounds=(2, MAX_WINDOW_SIZE),
    )
    muted: bool = setting(
        bool,
        False,
        "Faults",
        "A muted test is still measured and stored, but opens no fault.",
        choices={False: "Open them", True: "Mute them"},
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_cluster_size > self.window_size:
            raise ValueError(
                f"min_cluster_size: expected at most the window_size of {self.window_size},"
                f" got {self.min_cluster_size}"
            )


SETTINGS = settings_of(Policy)
FAULT_SETTINGS = {name: one for name, one in SETTINGS.items() if name not in DETECTOR_SETTINGS}
