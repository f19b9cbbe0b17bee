"""How long one source's report waits while the service deals with another's worst requests."""

import gzip
import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from benchmarks.figures import figure, heading
from benchmarks.traffic import post, scratch_servers

MIB = 2**20
SMALL = b'{"columns": {"test": "R1", "value": [1]}}'


def requests():
    numbers = b"1.2345678," * (6 * MIB)
    nan = b'{"columns": {"test": "R1", "value": [' + numbers + b"NaN]}}"
    values = np.random.default_rng(0).normal(size=250_000)
    values[230_000:] += 50
    names = {"test": [f"T{n}" for n in range(50_000)], "value": [1] * 50_000}
    rows = b"".join(b"%d,%d,%d\n" % (n, n % 7, n % 11) for n in range(200_000))
    return {
        "60 MiB of JSON that ends in NaN": ("measurements", nan),
        "the same, gzipped": ("measurements", gzip.compress(nan, 1)),
        "the same, as a capture": ("monitors/m/captures", b'{"samples": [' + numbers + b"NaN]}"),
        "50,000 new streams": ("measurements", json.dumps({"columns": names})),
        "a CSV of 200,000 rows": ("measurements", b"serial,A,B\n" + rows),
        "250,000 values that end in a shift": (
            "measurements",
            json.dumps({"columns": {"test": "R1", "value": values.tolist()}}),
        ),
    }


def main():
    heading("The longest wait of another source's report")
    with scratch_servers() as servers, ThreadPoolExecutor(1) as pool:
        service = servers.service()
        figure("with nothing else going on", max(post(service, "b", [SMALL] * 200)), "ms")
        for number, (name, (route, body)) in enumerate(requests().items()):
            path, waits = f"/v1/sources/a{number}/{route}", []
            heavy = pool.submit(service.client.post, path, content=body)
            while not heavy.done():
                waits += post(service, "b", [SMALL] * 5)
            figure(f"{name} ({heavy.result().status_code})", max(waits), "ms", at_most=500)


if __name__ == "__main__":
    main()
