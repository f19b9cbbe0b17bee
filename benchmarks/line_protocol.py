"""Batches of 5,000 lines of InfluxDB line protocol, against the same values as JSON rows."""

import json
import time

import numpy as np

from benchmarks.figures import figure, heading
from benchmarks.traffic import drain, scratch_servers

LINES, SERIES, WARM, ROUNDS, BATCHES = 5000, 10, 6, 8, 5
START_NS = 1_772_664_752 * 10**9
# For each kind of batch: its further tags, its numeric fields, and what follows them.
KINDS = {
    "one field a line": ("", 1, ""),
    "five fields a line": ("", 5, ""),
    "a serial on each line": (",serial=SN{step}", 1, ""),
    "as OPC UA comes, with escapes and a text": (r",id=ns\=3;s\=Oven", 1, ',Quality="OK (0x0)"'),
}


def bodies(tags, fields, rest, number, rng):
    """A batch as line protocol and as JSON rows, which state no time."""
    lines, rows = [], []
    for at, values in enumerate(rng.normal(180, 2, (LINES, fields)).round(3).tolist()):
        step, zone = divmod(number * LINES + at, SERIES)
        written = ",".join(f"f{n}={value}" for n, value in enumerate(values))
        lines.append(
            f"oven{tags.format(step=step)},zone={zone} {written}{rest} {START_NS + step * 10**9}"
        )
        serial = {"serial": f"SN{step}"} if "serial" in tags else {}
        rows += [
            {"test": f"oven/f{n} [zone={zone}]", "value": v} | serial for n, v in enumerate(values)
        ]
    return "\n".join(lines).encode(), json.dumps({"id": number, "measurements": rows}).encode()


def seconds(service, source, path, batches):
    """Until the last diagnosis."""
    began = time.perf_counter()
    for body in batches:
        service.client.post(path, content=body).raise_for_status()
    drain(service, source)
    return time.perf_counter() - began


def main():
    heading(f"Line protocol in batches of {LINES:,} simulated lines, durable and diagnosed")
    rng = np.random.default_rng(0)
    with scratch_servers() as servers:
        service = servers.service()
        for at, (kind, shape) in enumerate(KINDS.items()):
            both = [bodies(*shape, number, rng) for number in range(WARM + ROUNDS * BATCHES)]
            ways = [
                (f"lines{at}", f"/api/v2/write?bucket=lines{at}"),
                (f"rows{at}", f"/v1/sources/rows{at}/measurements"),
            ]
            spent = np.zeros(2)
            for way, (source, path) in enumerate(ways):
                seconds(service, source, path, [one[way] for one in both[:WARM]])
            # In turns, so that a machine whose speed drifts favours neither.
            for start in range(WARM, len(both), BATCHES):
                for way, (source, path) in enumerate(ways):
                    own = [one[way] for one in both[start : start + BATCHES]]
                    spent[way] += seconds(service, source, path, own)
            counts = {service.source(source).get()["values"] for source, _ in ways}
            assert counts == {len(both) * LINES * shape[1]}
            figure(f"{kind}: values a second", ROUNDS * BATCHES * LINES * shape[1] / spent[0])
            figure(f"{kind}: against JSON rows", spent[1] / spent[0], "x", at_least=0.5)


if __name__ == "__main__":
    main()
