"""What a screening answers."""

from typing import Literal

from msgspec import UNSET, Struct, UnsetType

Die = tuple[int, int]


class Scale(Struct):
    test: str
    unit: str
    lower: float | None
    upper: float | None


class PartPlot(Struct):
    """The part is at `own`, among a fair sample of the `others` that passed.

    `y` is its worst test. `x` is the test that it is most at odds with, or if that is null, the
    part's number in its lot.
    """

    x: Scale | None
    y: Scale
    own: tuple[float, float]
    others: list[tuple[float, float]]


class Screened(Struct):
    """A part that passed. `score` is minus the log of the chance that a sound one is so unusual.

    `tests` make it so, the worst first. `sigmas` says how far out each is, by itself or beside the
    part's other values. `number` counts the parts of its lot, and `die` is its x and y on `wafer`.
    """

    serial: str
    position: str
    score: float
    result: Literal["outlier", "pass"]
    tests: list[str]
    sigmas: list[float]
    reason: str
    product: str
    lot: str
    number: int
    wafer: str
    die: Die | None
    plot: PartPlot | UnsetType = UNSET


class Wafer(Struct):
    name: str
    passed: list[Die] = []
    failed: list[Die] = []
    outliers: list[Die] = []


class ScreenedLot(Struct):
    """Of its `parts`, those that passed and have a value were `judged`."""

    product: str
    lot: str
    parts: int
    failed: int
    judged: int
    outliers: int
    wafers: list[Wafer] | UnsetType = UNSET


class Screening(Struct):
    """`items` are most unusual first. `warnings` name the lots and values that were left out."""

    items: list[Screened]
    lots: list[ScreenedLot]
    part_risk: float
    warnings: list[str]
