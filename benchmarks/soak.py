"""Retrying clients send simulated panels through kills, full disks and power cuts."""

import contextlib
import io
import itertools
import random
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import numpy as np
import pyarrow.parquet as pq

from benchmarks.figures import figure, heading
from benchmarks.traffic import line, scratch_servers
from tailwatch.formats.body import encode_report
from tests.archive.lines import QUICK, stored, written
from tests.servers import cut_power, eventually, fill

_PATIENCE_S = 90


class Tester:
    """Sends its panels in order, each to any replica, until one of them acknowledges it."""

    def __init__(self, number, tests, panels, faults):
        self.name = f"ict-{number}"
        shape = {
            "tests": tests,
            "faults": faults,
            "cycle_panels": panels,
            "first_fault_panel": panels // 3,
        }
        reports = line(seed=number, product=f"ecu-{number}", **shape)
        reports = list(itertools.islice(reports, panels))
        self.bodies = list(map(encode_report, reports))
        self.values = np.concatenate([report.values for report in reports])
        self.answers, self.retries, self.allowed = [], 0, panels
        self._rng = random.Random(number)

    def run(self, services):
        self.answers = []
        for body in self.bodies:
            eventually(lambda: len(self.answers) < self.allowed, _PATIENCE_S)
            answer = eventually(lambda body=body: self._try(services, body), _PATIENCE_S)
            self.answers.append(answer["alarms"])

    def _try(self, services, body):
        with contextlib.suppress(httpx.TransportError):
            path = f"/v1/sources/{self.name}/measurements"
            response = self._rng.choice(services).client.post(path, content=body)
            assert response.status_code in (200, 429, 503), response.text
            if response.is_success:
                return response.json()
        self.retries += 1
        return None


def _restarting(server):
    def mishap():
        server.kill()
        time.sleep(0.2)
        server.start()

    return mishap


def cluster(servers, tests):
    """Two replicas on three shards, and the death of each in turn."""
    nodes = servers.cluster(options=["cluster-require-full-coverage no"])
    variables = {"redis_url": nodes[0].url, "snapshot_mb": tests / 200}
    variables |= QUICK | {"archive_url": servers.folder()}
    services = [servers.service(wait=False, **variables) for _ in range(2)]
    return services, list(map(_restarting, (nodes[0], services[0], *nodes[1:])))


def embedded(servers, tests):
    """One service on its own store. Its disk fills only where one may be mounted."""
    disk = servers.small_disk(400 + 3 * tests)
    place = {"data_dir": disk / "data"} if disk else {}
    service = servers.service(wait=False, snapshot_mb=tests / 200, **place | QUICK)

    def power_cut():
        cut_power(service)
        service.start()

    def full_disk():
        for _ in range(10):  # It takes whatever the store gives up, too.
            filler = fill(disk)
            time.sleep(0.1)
        filler.unlink()

    return [service], [power_cut, *([full_disk] if disk else [])]


def soak(services, mishaps, testers, tests, panels, rounds, faults=4):
    """How the disturbed run went, and how it differs from an undisturbed one."""
    clients = [Tester(number, tests, panels, faults) for number in range(testers)]

    def run(disturb):
        for client in clients:
            services[0].source(client.name).configure(
                calibration_size=panels // 4, risk=0.03 / tests
            )
        with ThreadPoolExecutor(testers) as pool:
            sending = [
                pool.submit(client.run, services if disturb else services[:1]) for client in clients
            ]
            if disturb:
                _disturb(clients, mishaps * rounds)
            for future in sending:
                future.result()
        # everything() fails on an alarm that lacks its window or its diagnosis.
        eventually(lambda: services[-1].client.get("/v1/sources").json().get("missing") == [])
        return [(c.answers, services[-1].source(c.name).everything()) for c in clients]

    for service in services:
        service.wait_until_ready()
    expected = run(disturb=False)
    for client in clients:
        services[0].client.delete(f"/v1/sources/{client.name}")
        client.allowed = 0
    found = run(disturb=True)

    counts = [stream["count"] for _, state in found for stream in state["streams"]]
    differing = {
        f"sources whose {part} differ": sum(
            a[1][part] != b[1][part] for a, b in zip(found, expected, strict=True)
        )
        for part in found[0][1]
    }
    differing["sources whose answers differ"] = sum(
        a[0] != b[0] for a, b in zip(found, expected, strict=True)
    )
    differing["streams with a value lost or doubled"] = sum(count != panels for count in counts)
    differing |= _archives_differing(services[-1], clients)
    totals = {part: sum(len(state[part]) for _, state in found) for part in ("alarms", "faults")}
    totals |= {"mishaps": len(mishaps) * rounds, "retries": sum(c.retries for c in clients)}
    return {"values": sum(counts), **totals}, differing


def _archives_differing(service, clients):
    """The exports against what was acknowledged, and then the files themselves."""
    values = alarms = 0
    for client in clients:
        source = service.source(client.name)
        written(source)
        rows = pq.read_table(io.BytesIO(source.client.get(f"{source.path}/values.parquet").content))
        values += not np.array_equal(rows["value"], client.values)
        marked = rows.filter(rows["alarm"])["value"].to_pylist()
        alarms += marked != [alarm["value"] for answer in client.answers for alarm in answer]
    folder = Path(service.environment.get("TAILWATCH_ARCHIVE_URL", service.data_dir / "archive"))
    sent, files = np.sort(np.concatenate([client.values for client in clients])), 1
    with contextlib.suppress(AssertionError):
        files -= eventually(lambda: np.array_equal(np.sort(stored(folder) or []), sent))
    return {
        "sources whose archived values differ": values,
        "sources whose archived alarms differ": alarms,
        "archives whose files differ from what was acknowledged": files,
    }


def _disturb(clients, mishaps):
    """Each falls in the middle of a stretch of panels, while requests are under way."""
    panels = len(clients[0].bodies)
    for number, mishap in enumerate(mishaps):
        for client in clients:
            client.allowed = panels * (number + 1) // len(mishaps)
        middle = panels * (number + 0.3) / len(mishaps)
        eventually(
            lambda middle=middle: any(len(c.answers) >= middle for c in clients), _PATIENCE_S
        )
        mishap()


_LONG = {"testers": 3, "tests": 400, "panels": 2100, "faults": 10}
_CROWDED = {"testers": 24, "tests": 8, "panels": 200, "faults": 4}
_RUNS = [
    (cluster, _LONG | {"rounds": 4}),
    (embedded, _LONG | {"rounds": 5}),
    (embedded, _CROWDED | {"rounds": 1}),
]


def main():
    together = Counter()
    for rig, sizes in _RUNS:
        heading(f"Soak, {rig.__name__}: {sizes}")
        with scratch_servers() as servers:
            totals, differing = soak(*rig(servers, sizes["tests"]), **sizes)
        for name, count in totals.items():
            figure(name, count, at_least=1)
        for name, count in differing.items():
            figure(name, count, at_most=0)
        together.update(totals)
    heading("Both")
    figure("values", together["values"], at_least=1e7)
    figure("faults", together["faults"], at_least=100)


if __name__ == "__main__":
    main()
