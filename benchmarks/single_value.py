"""One value in a POST, as many instruments send, from 1 client and from 50, beside the floor."""

import asyncio
import itertools
import re
import time
from collections import defaultdict

import msgspec
import numpy as np

from benchmarks.figures import figure, heading
from benchmarks.traffic import drain, scratch_servers

ROUNDS, REQUESTS, MANY = 5, 500, 50


async def client(port, path, bodies):
    """On a bare socket, so that the load costs little beside the server."""
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    found = []
    for body in bodies:
        head = f"POST {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Type: application/json\r\n"
        began = time.perf_counter()
        writer.write(f"{head}Content-Length: {len(body)}\r\n\r\n".encode() + body)
        answer = await reader.readuntil(b"\r\n\r\n")
        answer += await reader.readexactly(int(re.search(rb"content-length: (\d+)", answer)[1]))
        found.append(1000 * (time.perf_counter() - began))
        assert answer.startswith(b"HTTP/1.1 200"), answer
    writer.close()
    return found


async def load(port, paths, bodies):
    began = time.perf_counter()
    times = await asyncio.gather(*map(client, itertools.repeat(port), paths, bodies))
    return REQUESTS / (time.perf_counter() - began), np.median(times)


def main():
    heading("One simulated value in a durable POST")
    rng, numbers = np.random.default_rng(0), itertools.count()

    def body(instrument):
        value = {"test": f"V{instrument}", "value": rng.normal(), "lower": -9, "upper": 9}
        return msgspec.json.encode({"id": next(numbers), "measurements": [value]})

    shapes = {
        "1 client": ["bench"],
        f"{MANY} clients, one source": ["bench"] * MANY,
        f"{MANY} clients, a source each": [f"bench-{n}" for n in range(MANY)],
    }
    with scratch_servers() as servers:
        service = servers.service()
        peers = servers.module("benchmarks.peers", f"unix://{service.data_dir}/valkey.sock")
        for label, sources in shapes.items():
            for number, name in enumerate(sources):
                service.source(name).send(rng.normal(size=1000), f"V{number}")
            paths, found = (
                [f"/v1/sources/{name}/measurements" for name in sources],
                defaultdict(list),
            )
            for _ in range(ROUNDS):
                bodies = [
                    [body(n) for _ in range(REQUESTS // len(paths))] for n in range(len(paths))
                ]
                found["Tailwatch"].append(asyncio.run(load(service.port, paths, bodies)))
                drain(service, sources[0])
                found["the floor"].append(
                    asyncio.run(load(peers.port, ["/floor"] * len(paths), bodies))
                )
            (rate, p50), (floor_rate, floor_p50) = (np.median(one, 0) for one in found.values())
            figure(f"{label}: Tailwatch, requests a second", rate)
            figure(f"{label}: the floor, requests a second", floor_rate)
            figure(f"{label}: p50", p50, "ms")
            figure(f"{label}: p50 over the floor's", p50 / floor_p50, "x")


if __name__ == "__main__":
    main()
