"""Durable values a second through one process, with the columnar body."""

import itertools
import time

from benchmarks.figures import figure, heading
from benchmarks.traffic import columnar, drain, line, post, scratch_servers

PANELS_PER_REPORT, WARM, ROUNDS, REPORTS = 25, 20, 6, 14
VALUES = ROUNDS * REPORTS * PANELS_PER_REPORT * 1648
LABELS = {
    "sound": "a sound line at a risk of 1e-5",
    "faults": "the default risk, with faults",
    "rails": "with supply rails among them",
}


def bodies_of(reports):
    return [
        columnar(list(itertools.islice(reports, PANELS_PER_REPORT)), n == 0)
        for n in range(WARM + ROUNDS * REPORTS)
    ]


def seconds(service, source, bodies):
    """Until the last diagnosis. The backlog is asked for often, so that little waiting counts."""
    began = time.perf_counter()
    post(service, source, bodies)
    drain(service, source)
    return time.perf_counter() - began


def main():
    heading("Backfill in columnar bodies of 41,200 simulated values, durable and diagnosed")
    # Each has a product of its own, so that none is another's peer.
    lines = {
        "sound": bodies_of(line(faults=0, product="a")),
        "faults": bodies_of(line(rails=False, product="b")),
        "rails": bodies_of(line(product="c")),
    }
    spent = dict.fromkeys(lines, 0.0)
    with scratch_servers() as servers:
        service = servers.service()
        service.source("sound").configure(risk=1e-5)
        for name, bodies in lines.items():
            seconds(service, name, bodies[:WARM])
        # In turns, so that a machine whose speed drifts favours none.
        for start in range(WARM, WARM + ROUNDS * REPORTS, REPORTS):
            for name, bodies in lines.items():
                spent[name] += seconds(service, name, bodies[start : start + REPORTS])
        for name, label in LABELS.items():
            figure(f"{label}: values a second", VALUES / spent[name])
            figure(f"{label}: alarms", service.source(name).get()["alarms"])
            figure(f"{label}: faults", len(service.source(name).faults(limit=1000)))
    for name in ("faults", "rails"):
        figure(
            f"{LABELS[name]}: time over the sound line's",
            spent[name] / spent["sound"],
            "x",
            at_most=1.7,
        )


if __name__ == "__main__":
    main()
