"""A scan: one capture for each actuator-sensor path of a structure."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from tailwatch.signals.lamb_wave import LambWave
from tailwatch.signals.location import Location, Positions, checked_positions, locate
from tailwatch.signals.monitor import CaptureError, DeadChannelError, Monitor, Verdict, ranked


class LambScan:
    """A `LambWave` for each path, made with these parameters when the path is first seen.

    `risk` is per path: a scan of 870 healthy paths alarms somewhere 870 times as often.
    `positions` gives each transducer's x and y, by name or in a list numbered from 1, for `locate`.

    >>> import numpy as np
    >>> from tailwatch.simulation.plate import Plate
    >>> rng, plate = np.random.default_rng(0), Plate(transducers=4, seed=0)
    >>> scan = LambScan(sample_rate=1e6, baseline_size=20, risk=1e-6, positions=plate.positions)
    >>> for _ in range(20):
    ...     _ = scan.step(plate.scan(rng))
    >>> verdicts = scan.step(plate.scan(rng, damage=plate.midpoint("1-4")))
    >>> worst = next(iter(verdicts))
    >>> worst in ("1-4", "4-1"), verdicts[worst].alarm
    (True, True)
    >>> bool(np.hypot(*(scan.locate()[:2] - plate.midpoint("1-4"))) < 0.1)
    True
    """

    positions: Positions | None = None

    def __init__(self, *, positions: Any = None, **parameters: Any) -> None:
        LambWave(**parameters)  # Bad parameters are refused now, not at the first scan.
        self._parameters = parameters
        self.positions = None if positions is None else checked_positions(positions)
        self.paths: dict[str, LambWave] = {}

    def step(self, captures: Mapping[str, ArrayLike]) -> dict[str, Verdict]:
        """Each path's verdict, worst first. If one capture is refused, no path changes.

        A path that has its baseline and now reads nothing is not refused: its status is "sensor".
        """
        monitors = {path: self.paths.get(path) or LambWave(**self._parameters) for path in captures}
        dead = set()
        for path, capture in captures.items():
            try:
                monitors[path].check(capture)
            except CaptureError as error:
                if not (
                    isinstance(error, DeadChannelError) and monitors[path].reports_dead_sensors
                ):
                    raise CaptureError(f"path {path!r}: {error}") from None
                dead.add(path)
        self.paths |= monitors
        return ranked(
            {
                path: monitor.dead_sensor() if path in dead else monitor.step(captures[path])
                for path, monitor in monitors.items()
            }
        )

    def locate(self) -> Location | None:
        """Where the damage is, with a map. None if no path's latest capture is an alarm."""
        if self.positions is None:
            raise ValueError("positions: expected the transducers' places, to locate damage by")
        return locate_damage(self.paths, self.positions)


def locate_damage(paths: Mapping[str, Monitor], positions: Positions) -> Location | None:
    waves = {path: monitor for path, monitor in paths.items() if isinstance(monitor, LambWave)}
    if not any(monitor.alarming for monitor in waves.values()):
        return None
    return locate({path: e for path, one in waves.items() if (e := one.echoes())}, positions)
