"""A made-up line on which each test is in another condition when its data is stored."""

from datetime import UTC, datetime, timedelta

import numpy as np
import redis

from tests.servers import eventually

BOARDS, SNAPSHOT_AT = 1400, 1200
# A source that was never configured, one that was, and one that has neither settings nor snapshot.
LINE, TUNED, NEW = SOURCES = "line", "tuned", "new"
# In a killed folder, its shift has not been through stage two.
UNDIAGNOSED = "undiagnosed"
TUNING = {"risk": 0.002, "overrides": [{"pattern": "wide", "shift_sigmas": 9}]}

STEP = 20
# The boards over which each test is `STEP` sigmas high. Thresholds wait for 450 values.
OPEN_SHIFTS = {"settled": (500, BOARDS), "waiting": (1130, BOARDS), "logged": (1340, BOARDS)}
CLOSED_SHIFTS = {"returned": (400, 430), "returned in log": (1185, 1225)}
# The first is accepted before the snapshot, and the second after it.
ACCEPTED = {"accepted": (750, BOARDS), "accepted in log": (950, BOARDS)}
# These change after the snapshot, too little for format 2's rules.
UNHEARD = ("small step", "scatter")
RETESTED, OUTLIERS = (350, 1310), (380, 1100)

_START = datetime(2026, 3, 4, tzinfo=UTC)
_PER_REPORT, _PER_LOT = 10, 250


def line_values():
    rng = np.random.default_rng(0)
    shifts = OPEN_SHIFTS | CLOSED_SHIFTS | ACCEPTED
    names = "healthy", "incapable", "wandering", "young", *UNHEARD, *shifts
    values = {name: rng.normal(size=BOARDS) for name in names}
    for name, (start, stop) in shifts.items():
        values[name][start:stop] += STEP
    values["healthy"][list(RETESTED)] = 70
    values["healthy"][list(OUTLIERS)] = -15, 30
    values["wandering"] += _wander(0, BOARDS)
    values["young"][:-100] = np.nan
    values["small step"][1280:] += 4
    values["scatter"][1280:] *= 3
    return values


def further_reports(start, stop, high):
    """Boards after those stored. The tests in `high` keep their step, and none is `UNHEARD`."""
    rng = np.random.default_rng(start)
    names = (name for name in line_values() if name not in UNHEARD)
    values = {name: rng.normal(STEP * (name in high), 1, stop - start) for name in names}
    values["wandering"] += _wander(start, stop)
    return reports(values, 0, stop - start, start)


def _wander(start, stop):
    return 3 * np.sin(np.arange(start, stop) / 40)


def report(first, values, tested=None):
    """Boards numbered from `first` on, of which one a minute is tested. NaN is not measured."""
    rows = [
        {"test": test, "value": round(float(value), 2), "serial": f"SN{first + at:05}"}
        | ({} if test == "logged" else {"lower": -limit, "upper": limit})
        for at, board in enumerate(zip(*values.values(), strict=True))
        for test, value in zip(values, board, strict=True)
        if not np.isnan(value) and (limit := 3 if test == "incapable" else 60)
    ]
    minute = first if tested is None else tested
    return {
        "id": f"{first} at {minute}",
        "time": (_START + timedelta(minutes=minute)).isoformat(),
        "product": "ecu",
        "lot": f"L{first // _PER_LOT}",
        "measurements": rows,
    }


def reports(values, start, stop, first=0):
    """Of some of the values, which begin with the board numbered `first`."""
    return [
        report(first + at, {test: own[at : at + _PER_REPORT] for test, own in values.items()})
        for at in range(start, stop, _PER_REPORT)
    ]


def run_line(source, start, stop):
    """With a retest of each planted reject, and at the end a late report of an old lot."""
    for at, body in enumerate(reports(line_values(), start, stop)):
        source.post(body)
        if (board := start + at * _PER_REPORT) in RETESTED:
            source.post(report(board, {"healthy": [0.5]}, tested=board + 5))
    late = source.post(report(90_000 + stop, {"healthy": [0.1, 9, -0.3]}, tested=stop - 1000))
    assert late["warnings"]


def accept(source, test):
    (incident,) = (one for one in source.incidents() if one["tests"] == [test])
    body = {"by": "night shift", "note": "new supplier", "accept": True}
    source.call("POST", f"/v1/incidents/{incident['id']}/acknowledge", json=body)


def fill(service):
    """A snapshot of two sources, and a log after it that goes on with both and begins a third."""
    line, tuned, new = map(service.source, SOURCES)
    rng = np.random.default_rng(1)
    few = {"plain": rng.normal(size=400), "wide": rng.normal(size=400)}
    run_line(line, 0, SNAPSHOT_AT)
    tuned.configure(**TUNING)
    tuned.post(report(0, {test: own[:350] for test, own in few.items()}))
    accept(line, "accepted")
    service.stop()
    service.start()
    _compact(service)
    accept(line, "accepted in log")
    run_line(line, SNAPSHOT_AT, BOARDS)
    tuned.post(report(350, {test: own[350:] for test, own in few.items()}))
    new.post(report(0, {"plain": few["plain"]}))


def _compact(service):
    """Have the store's file drop what has been overwritten, as it does by itself when larger."""
    with redis.Redis(unix_socket_path=str(service.data_dir / "valkey.sock")) as store:
        store.bgrewriteaof()
        eventually(lambda: not store.info("persistence")["aof_rewrite_in_progress"])


def leave_a_shift_undiagnosed(service):
    """Stage two rests after a batch of cases, and the caller has that long to kill the service."""
    source, values = service.source(UNDIAGNOSED), np.random.default_rng(2).normal(size=420)
    values[390], values[400:] = 7, values[400:] + STEP
    source.post(report(0, {"logged": values[:400]}))
    assert not source.faults()
    source.post(report(400, {"logged": values[400:]}))
    assert source.get()["backlog"]


def stored(source):
    """All that can be read of a source, with the windows of only some of its many alarms."""
    found = source.everything(window_every=40)
    paths = [f"/streams/{stream['id']}/history" for stream in found["streams"]]
    return found | {
        "history by hour": [source.items(path, by="hour") for path in paths],
        "history by day": [source.items(path, by="day") for path in paths],
        "yield by lot": source.get("/yield", by="lot"),
        "held": [source.items(f"/v1/incidents/{one['id']}/parts") for one in found["incidents"]],
    }
