"""Whether a report has come late: it is of parts tested well before those already seen."""

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from tailwatch.arrays import Floats
from tailwatch.source.entries import Measurements, Sent

# A report may be this far behind and still be on time. That allows for the hour that a local clock
# goes back in autumn; one of another lot has only the second allowance.
_SAME_LOT_S, OTHER_LOT_S = 2 * 3600, 600
# No time zone is this far ahead of the service's clock, so such a time is wrong.
_FUTURE_S = 26 * 3600
# The first report sets the clock by itself only if it has this many values of each stream.
_SURE_VALUES = 20
# Late reports that keep pace with the service's clock for this long are from a tester whose own
# clock has been put back. An old lot comes much faster than it was tested.
_RESET_S = 600


class Clock(Struct, array_like=True):
    """How far one product has got. One report alone never moves it far."""

    time: float | None = None
    lot: str = ""
    unconfirmed: float | None = None  # the time of the last report, if that was far ahead
    # When the present run of late reports began to arrive, and how far behind it was.
    late_since: tuple[float, float] | None = None

    def behind(self, entry: Measurements, values_per_stream: int) -> NDArray[np.bool_] | None:
        """Which of its values are late, if any. Those of each time count as a report."""
        if entry.times is None and not entry.joined:
            is_late = self.is_late(entry.reports[0], entry.lot, values_per_stream)
            return np.ones(len(entry.values), np.bool_) if is_late else None
        if entry.times is not None and self._moves_along(entry.times, entry.received, entry.lot):
            return None
        if entry.times is None:
            reports = entry.joined
            sizes = np.full(len(reports), len(entry.values) // len(reports))
        else:
            starts = np.flatnonzero(np.diff(entry.times, prepend=np.nan))
            reports = [Sent(None, time, entry.received) for time in entry.times[starts].tolist()]
            sizes = np.diff(starts, append=len(entry.times))
        each = values_per_stream // len(reports)
        late = [self.is_late(report, entry.lot, each) for report in reports]
        return np.repeat(late, sizes) if any(late) else None

    def _moves_along(self, times: Floats, received: float | None, lot: str) -> bool:
        """What `is_late` does, at once, for times of which none is far from the one before."""
        if self.time is None or received is None or times.max() > received + _FUTURE_S:
            return False
        steps = np.diff(times, prepend=self.time)
        if np.abs(steps).max() >= _SAME_LOT_S or (lot != self.lot and steps[0] <= -OTHER_LOT_S):
            return False
        self.time, self.lot, self.unconfirmed, self.late_since = float(times[-1]), lot, None, None
        return True

    def is_late(self, report: Sent, lot: str, values_per_stream: int) -> bool:
        """Call once for each report, in the order of the log."""
        _, time, received = report
        if received is None or time > received + _FUTURE_S:
            return False
        allowed = _SAME_LOT_S if lot == self.lot else OTHER_LOT_S
        is_behind = self.time is not None and time < self.time - allowed
        if is_behind and not self._is_live(received, received - time):
            return True
        if self.time is None:
            is_sure = values_per_stream >= _SURE_VALUES
        else:
            is_sure = time <= self.time + _SAME_LOT_S
        if is_sure:
            self.time, self.unconfirmed = time, None
        else:
            if self.unconfirmed is not None:
                self.time = min(self.unconfirmed, time)
            self.unconfirmed = time
        self.lot, self.late_since = lot, None
        return False

    def _is_live(self, received: float, lag: float) -> bool:
        if self.late_since is None or abs(lag - self.late_since[1]) > _RESET_S / 2:
            self.late_since = received, lag
        return abs(lag) < OTHER_LOT_S or received - self.late_since[0] >= _RESET_S
