"""Retrying clients send simulated panels while replicas and Redis are killed with SIGKILL."""

import contextlib
import itertools
import random
import time
from concurrent.futures import ThreadPoolExecutor

import httpx

from benchmarks.figures import figure, heading
from benchmarks.traffic import line, scratch_servers
from tailwatch.formats.body import encode_report
from tests.servers import eventually

_PATIENCE_S = 90


class Tester:
    """Sends its panels in order, each to any replica, until one of them acknowledges it."""

    def __init__(self, number, tests, panels):
        self.name = f"ict-{number}"
        shape = {"tests": tests, "faults": 4, "first_fault_panel": panels // 3}
        reports = line(seed=number, product=f"ecu-{number}", **shape)
        self.bodies = list(map(encode_report, itertools.islice(reports, panels)))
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


def soak(servers, testers, tests, panels, kills, replicas):
    """How the disturbed run went, and how it differs from an undisturbed one."""
    clients = [Tester(number, tests, panels) for number in range(testers)]
    store = servers.redis()
    services = [
        servers.service(wait=False, redis_url=store.url, snapshot_mb=tests / 200)
        for _ in range(replicas)
    ]

    def run(disturb):
        for client in clients:
            services[0].source(client.name).configure(calibration_size=panels // 4)
        with ThreadPoolExecutor(testers) as pool:
            sending = [
                pool.submit(client.run, services if disturb else services[:1]) for client in clients
            ]
            if disturb:
                _disturb(clients, services, store, kills)
            for future in sending:
                future.result()
        # everything() fails on an alarm that lacks its window or its diagnosis.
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
    totals = {part: sum(len(state[part]) for _, state in found) for part in ("alarms", "faults")}
    return {"values": sum(counts), **totals, "retries": sum(c.retries for c in clients)}, differing


def _disturb(clients, services, store, kills):
    """Each kill falls in the middle of a stretch of panels, while requests are under way."""
    rng, panels = random.Random(0), len(clients[0].bodies)
    for kill in range(kills):
        for client in clients:
            client.allowed = panels * (kill + 1) // kills
        middle = panels * (kill + 0.3) / kills
        eventually(
            lambda middle=middle: any(len(c.answers) >= middle for c in clients), _PATIENCE_S
        )
        victim = store if kill % 3 == 1 else rng.choice(services)
        victim.kill()
        time.sleep(rng.uniform(0, 0.3))
        victim.start()
    for service in services:
        service.wait_until_ready()


def main():
    kills = 36
    heading(f"Soak: 4 testers, 3 replicas, {kills} kills, a third of them of Redis")
    with scratch_servers() as servers:
        totals, differing = soak(
            servers, testers=4, tests=100, panels=2600, kills=kills, replicas=3
        )
    figure("values", totals.pop("values"), at_least=2e6)
    for name, count in totals.items():
        figure(name, count, at_least=1)
    for name, count in differing.items():
        figure(name, count, at_most=0)


if __name__ == "__main__":
    main()
