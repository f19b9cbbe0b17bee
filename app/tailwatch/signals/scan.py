"""A scan: one capture for each actuator-sensor path of a structure."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from tailwatch.signals.lamb_wave import LambWave
from tailwatch.signals.monitor import CaptureError, Verdict, ranked


class LambScan:
    """A `LambWave` for each path, made with these parameters when the path is first seen.

    `risk` is per path: a scan of 870 healthy paths alarms somewhere 870 times as often.

    >>> import numpy as np
    >>> from tailwatch.simulation.plate import Plate
    >>> rng, plate = np.random.default_rng(0), Plate(transducers=4, seed=0)
    >>> scan = LambScan(sample_rate=1e6, baseline_size=20, risk=1e-6)
    >>> for _ in range(20):
    ...     _ = scan.step(plate.scan(rng))
    >>> verdicts = scan.step(plate.scan(rng, damage=plate.midpoint("1-4")))
    >>> worst = next(iter(verdicts))
    >>> worst in ("1-4", "4-1"), verdicts[worst].alarm
    (True, True)
    """

    def __init__(self, **parameters: Any) -> None:
        LambWave(**parameters)  # Bad parameters are refused now, not at the first scan.
        self._parameters = parameters
        self.paths: dict[str, LambWave] = {}

    def step(self, captures: Mapping[str, ArrayLike]) -> dict[str, Verdict]:
        """Each path's verdict, worst first. If one capture is refused, no path changes."""
        monitors = {path: self.paths.get(path) or LambWave(**self._parameters) for path in captures}
        for path, capture in captures.items():
            try:
                monitors[path].check(capture)
            except CaptureError as error:
                raise CaptureError(f"path {path!r}: {error}") from None
        self.paths |= monitors
        return ranked({path: monitors[path].step(capture) for path, capture in captures.items()})
