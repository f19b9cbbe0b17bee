"""Made-up reports, and what the archive should hold of them."""

import duckdb
import numpy as np

from tailwatch.faults.cases import CHANGE_KINDS, WHOLE_TESTS
from tests.servers import eventually

QUICK = {"archive_every_s": 0.05}


def boards(count, start=0, tests=("A", "B"), seed=0):
    """A board a second, in lots of 50. Only the first has the limits and the unit."""
    values = np.random.default_rng([seed, start]).normal(size=(count, len(tests)))
    return [
        {
            "id": f"board-{seed}-{n}",
            "time": f"2026-03-04T{n // 3600:02}:{n // 60 % 60:02}:{n % 60:02}Z",
            "product": "ecu",
            "lot": f"L{n // 50}",
            "columns": {"test": list(tests), "value": row, "serial": f"SN{n:06}", "position": n % 2}
            | ({"lower": -9, "upper": 9, "unit": "V"} if n < 2 else {}),
        }
        for n, row in enumerate(values.tolist(), start)
    ]


def send(source, bodies):
    """Returns the values, in the order that they were sent."""
    for body in bodies:
        source.post(body)
    return [value for body in bodies for value in body["columns"]["value"]]


def answered(source, **query):
    return [one["value"] for one in source.items("/values", limit=1000, **query)]


def written(source):
    """The source's archive, once its backlog is in files."""
    return eventually(lambda: (found := source.get("/archive"))["backlog_bytes"] == 0 and found)


def files_in(folder, top="values"):
    return sorted(folder.glob(f"{top}/*/*/*.parquet"))


def stored(folder, top="values"):
    """The values in the files themselves, as another program reads them. None while they change."""
    paths = list(map(str, files_in(folder, top)))
    if not paths:
        return []
    try:
        with duckdb.connect() as database:
            query = "SELECT value FROM read_parquet(?) ORDER BY entry, index"
            return [value for (value,) in database.execute(query, [paths]).fetchall()]
    except duckdb.IOException:
        return None


ONSET = 600
CHANGES_OF_A_TEST = [kind for kind in CHANGE_KINDS if kind not in WHOLE_TESTS]


def send_change(source, change, **limits):
    """One test of a product of its own, which changes in this way at `ONSET`."""
    values = np.random.default_rng(0).normal(size=ONSET + 700)
    after = values[ONSET:]
    match change:
        case "level":
            after += 5
        case "drift":
            after += np.linspace(0, 8, len(after))
        case "scatter":
            after *= 3
        case "population":
            after[::20] += 10
        case "stuck":
            after[:] = after[0]
        case "excursion":
            after[:3] += 30, 45, 25
    for first in range(0, len(values), 50):
        # Only values with no serial have excursions.
        serials = "" if change == "excursion" else [f"S{first + n}" for n in range(50)]
        head = {"product": f"{source.name} {change}"}
        source.send(values[first : first + 50], head=head, serial=serials, **limits)
