"""Process memory and Redis bytes for each stream, alarm and report id, and a warm start."""

import time

import numpy as np
import redis

from benchmarks.figures import figure, heading
from benchmarks.traffic import drain, rss, scratch_servers

# A lower level fills the peak sets sooner. Their size is the default.
SETTINGS = {"level": 0.85, "risk": 1e-4}
VALUES, FIRST_TESTS, MORE_TESTS = 3500, 400, 2000


def main():
    heading("Footprint of simulated streams with full peak sets")
    with scratch_servers() as servers:
        service, rng = servers.service(), np.random.default_rng(0)
        source = service.source("ict")
        max_peaks = source.configure(**SETTINGS)["max_peaks"]
        sizes = []
        for tests in (range(FIRST_TESTS), range(FIRST_TESTS, FIRST_TESTS + MORE_TESTS)):
            for test in tests:
                values, head = rng.normal(size=2 * VALUES), {"id": f"panel-{test}"}
                source.send(values, f"R{test}", head, position=[1, 2] * VALUES, lower=-9, upper=9)
            drain(service, "ict")
            sizes.append(rss(service))
        streams = source.streams()
        tails = source.get(f"/streams/{streams[-1]['id']}")["tails"]
        figure("peaks on a side", tails["upper"]["peaks"], at_least=max_peaks)
        each = (sizes[1] - sizes[0]) / (2 * MORE_TESTS)
        figure("process memory for a stream", each / 1000, "KB", at_most=16)
        figure("process memory apart from streams", (sizes[0] - each * 2 * FIRST_TESTS) / 1e6, "MB")

        service.stop()
        began = time.perf_counter()
        service.start()
        figure("warm start until ready", time.perf_counter() - began, "s", at_most=5)
        source.get("/settings")
        figure(f"and until {len(streams):,} streams are loaded", time.perf_counter() - began, "s")

        with redis.Redis(unix_socket_path=str(service.data_dir / "valkey.sock")) as store:

            def stored(*kinds):
                found = (key for kind in kinds for key in store.keys(f"*:{kind}"))
                return sum(store.memory_usage(key, samples=0) for key in found)

            alarms = stored("alarms", "windows", "diagnoses") / len(source.alarms())
            figure("Redis, for a stream's snapshot", stored("snapshot") / len(streams), "bytes")
            figure("Redis, for an alarm with two windows and a diagnosis", alarms, "bytes")
            figure("Redis, for a report id", stored("reports") / (len(streams) / 2), "bytes")


if __name__ == "__main__":
    main()
