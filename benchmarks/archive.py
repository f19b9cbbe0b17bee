"""The archive: its size, its cost to ingest, its queries beside DuckDB's, and a backtest's cost."""

import itertools
import statistics
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import duckdb
import msgspec
import numpy as np

from benchmarks import real
from benchmarks.figures import figure, heading
from benchmarks.traffic import drain, post, scratch_servers
from tailwatch import ids
from tests.servers import eventually, tailwatch

TESTS, POSITIONS, STORED = 412, 4, 50_000_000
PANEL, ROUNDS, POINTS = TESTS * POSITIONS, 4, 2000
_ONE_TEST = """
WITH numbered AS (
    SELECT *, row_number() OVER (ORDER BY entry, index) - 1 AS number, count(*) OVER () AS total
    FROM read_parquet($files) WHERE test = $name
)
SELECT * FROM numbered WHERE number IN (
    SELECT unnest([arg_min(number, value), arg_max(number, value)])
    FROM numbered GROUP BY number * 1000 // total
) ORDER BY number
"""
_ONE_SERIAL = "SELECT * FROM read_parquet($files) WHERE serial = $name ORDER BY entry, index"


def serial(board):
    """In no order, so that a file's least and greatest serial say nothing."""
    return f"SN{board * 2654435761 % 2**32:010}"


def noise(tests=TESTS, positions=POSITIONS, panels=1, seed=0):
    """Reports of full-precision noise for ever. A panel comes every 20 s, and a lot has 500."""
    rng, start = np.random.default_rng(seed), datetime(2026, 1, 1, tzinfo=UTC)
    fixed = {
        "test": [f"R{n}" for n in range(tests)] * positions * panels,
        "position": [str(n) for n in range(positions) for _ in range(tests)] * panels,
    }
    fixed = {name: msgspec.Raw(msgspec.json.encode(column)) for name, column in fixed.items()}
    for first in itertools.count(0, panels):
        boards = map(serial, range(first * positions, (first + panels) * positions))
        columns = fixed | {
            "value": rng.normal(size=panels * positions * tests).tolist(),
            "serial": [one for one in boards for _ in range(tests)],
        }
        head = {"time": start + timedelta(seconds=20 * first), "lot": f"L{first // 500}"}
        yield msgspec.json.encode(head | {"columns": columns | {"lower": -9, "upper": 9}})


def bytes_a_value(service, name):
    """Of the files themselves, once a shutdown has written the last."""
    values = service.source(name).get()["values"]
    service.stop()
    service.start()
    return sum(path.stat().st_size for path in files_of(service, name)) / values


def files_of(service, name):
    return list(service.data_dir.glob(f"archive/values/source_id={ids.source_id(name)}/*/*"))


def seconds(service, name, bodies):
    began = time.perf_counter()
    post(service, name, bodies)
    drain(service, name)
    return time.perf_counter() - began


def processor_seconds(service):
    return service.metrics()["process_cpu_seconds_total",]


def sizes():
    heading("The archive's size")
    with scratch_servers() as servers:
        service = servers.service()
        if (wafer := real.FOLDER / "wafer-lot2.stdf.gz").exists():
            assert tailwatch("send", wafer, "--source", "wafer", url=service.url).returncode == 0
            figure("the wafer lot", bytes_a_value(service, "wafer"), "bytes a value", at_most=6)
        for tests, positions, panels in ((TESTS, POSITIONS, 300), (20, 1, 5000), (1, 1, 5000)):
            name = f"{tests}x{positions}"
            post(service, name, itertools.islice(noise(tests, positions), panels))
            label = f"noise, in reports of {name} values"
            figure(label, bytes_a_value(service, name), "bytes a value", at_most=10)


def ingest():
    heading("Ingest of simulated noise with the archive on, over the same with it off")
    shapes = {
        "panels": (noise(), 2500),
        "backfill": (noise(panels=25), 150),
        "singles": (noise(1, 1), 7000),
    }
    with scratch_servers() as servers:
        services = {"on": servers.service(), "off": servers.service(archive_url="off")}
        for name, (reports, count) in shapes.items():
            spent, used = dict.fromkeys(services, 0.0), dict.fromkeys(services, 0.0)
            for number in range(ROUNDS + 1):
                bodies = list(itertools.islice(reports, count if number else count // 4))
                for state in ("on", "off")[:: 1 if number % 2 else -1]:
                    service, before = services[state], processor_seconds(services[state])
                    own = seconds(service, name, bodies)
                    time.sleep(2)  # What one has left to do must not slow the other.
                    spent[state] += own * (number > 0)
                    used[state] += (processor_seconds(service) - before) * (number > 0)
            status = services["on"].source(name).get("/archive")
            share = status["values"] / (status["values"] + status["backlog_values"])
            figure(f"{name}: time", spent["on"] / spent["off"], "x", at_most=1.1)
            figure(f"{name}: the service's processor time", used["on"] / used["off"], "x")
            figure(f"{name}: the share that is in files by the end", share, at_least=0.7)


def queries(service, source):
    heading(f"Queries on {source.get()['values']:,} simulated values, the median of five")
    files = list(map(str, files_of(service, source.name)))
    figure("files", len(files))
    boards = np.linspace(0, STORED // TESTS - 10, 5).astype(int).tolist()
    kinds = {
        "one test's whole life as 2,000 points": (
            _ONE_TEST,
            [{"test": f"R{n}", "points": POINTS} for n in range(5, TESTS, 100)],
        ),
        "one serial's values": (
            _ONE_SERIAL,
            [{"serial": serial(n), "limit": 1000} for n in boards],
        ),
    }
    with duckdb.connect() as database:
        for label, (text, asked) in kinds.items():
            ours, theirs = [], []
            for query in asked:
                began = time.perf_counter()
                found = source.get("/values", **query)["items"]
                between, name = time.perf_counter(), next(iter(query.values()))
                rows = database.sql(text, params={"files": files, "name": name}).to_arrow_table()
                ours.append(between - began)
                theirs.append(time.perf_counter() - between)
                assert 0.95 * len(rows) <= len(found) <= len(rows)
                assert max(one["value"] for one in found) == max(rows["value"].to_pylist())
            allowed = max(1.5 * statistics.median(theirs), 0.5)
            figure(f"{label}: DuckDB", statistics.median(theirs), "s")
            figure(f"{label}: Tailwatch", statistics.median(ours), "s", at_most=allowed)


def exports(service, source):
    heading("The service's peak memory during an export")
    status = Path(f"/proc/{service.process.pid}/statm")
    tenth = f"{STORED // PANEL // 10}-0"
    for kind in ("parquet", "csv"):
        peaks, took = [], 0.0
        for query in ({"last": tenth}, {}):
            began, peak = time.perf_counter(), 0
            with service.client.stream("GET", f"{source.path}/values.{kind}", params=query) as got:
                for _ in got.raise_for_status().iter_raw(2**20):
                    peak = max(peak, int(status.read_text().split()[1]))
            peaks.append(peak)
            took = time.perf_counter() - began
        figure(
            f"{kind}: all the values over a tenth of them", peaks[1] / peaks[0], "x", at_most=1.2
        )
        figure(f"{kind}: values a second", STORED / took)


def backtest(service, source, reports):
    heading("Ingest of panels during a backtest")
    spent, speeds = {False: 0.0, True: 0.0}, []
    for is_running in (False, True, True, False) * 2:
        bodies = list(itertools.islice(reports, 1000))
        if is_running:
            started = service.client.post(f"{source.path}/backtest?wait=0").json()
            url = f"{source.path}/backtest/{started['id']}"
            before = eventually(lambda url=url: service.client.get(url).json()["values"])
        own = seconds(service, source.name, bodies)
        spent[is_running] += own
        if is_running:
            ended = service.client.post(f"{url}/cancel").json()
            assert ended["state"] == "cancelled"
            speeds.append((ended["values"] - before) / own)
    figure("time, over the same with none", spent[True] / spent[False], "x", at_most=4 / 3)
    figure("values that the backtest replays a second meanwhile", statistics.mean(speeds))


def stored():
    with scratch_servers() as servers:
        service, reports = servers.service(), noise()
        source = service.source("ict")
        source.configure(risk=1e-5)
        post(service, "ict", itertools.islice(reports, STORED // PANEL + 1))
        figure("bytes a value", bytes_a_value(service, "ict"), at_most=10)
        queries(service, source)
        exports(service, source)
        backtest(service, source, reports)


def main():
    sizes()
    ingest()
    stored()


if __name__ == "__main__":
    main()
