"""Durable values a second through one process, with the columnar body."""

import copy
import itertools
import time
from collections import Counter

from benchmarks.figures import figure, heading
from benchmarks.traffic import columnar, drain, line, post, scratch_servers
from tailwatch.faults.examination import examine
from tailwatch.formats.body import parse_report
from tailwatch.source.entries import Measurements
from tailwatch.source.state import SourceState

PANELS_PER_REPORT, WARM, REPORTS = 25, 40, 120
VALUES = REPORTS * PANELS_PER_REPORT * 1648


def bodies_of(reports):
    return [
        columnar(list(itertools.islice(reports, PANELS_PER_REPORT)), n == 0)
        for n in range(WARM + REPORTS)
    ]


def rate(servers, label, bodies, **settings):
    service = servers.service()
    service.source("ict").configure(**settings)
    post(service, "ict", bodies[:WARM])
    drain(service, "ict")
    began = time.perf_counter()
    post(service, "ict", bodies[WARM:])
    drain(service, "ict")
    figure(
        f"{label}: values a second",
        VALUES / (time.perf_counter() - began),
        at_least=1e6,
        known_short=True,
    )
    service.kill()


def parsed(body):
    return Measurements.of(parse_report(body), 0)


def profile(bodies):
    """The same work with no HTTP and no Redis, step by step. A million a second allows 1 us."""
    state, spent = SourceState("ict"), Counter()
    for body in bodies[:WARM]:
        state.apply(parsed(body))
    twin = copy.deepcopy(state)

    def timed(step, work, *arguments):
        began = time.process_time()
        result = work(*arguments)
        spent[step] += time.process_time() - began
        return result

    for body in bodies[WARM:]:
        entry = timed("parsing", parsed, body)
        timed("detectors and the running check", twin.apply, entry, True)
        cases = timed("freezing alarms' windows", state.apply, entry).cases
        timed("stage two", list, (examine(case) for case in cases if case.windows))
    spent["freezing alarms' windows"] -= spent["detectors and the running check"]
    for step, seconds in spent.items():
        figure(f"at the defaults, for each value: {step}", 1e6 * seconds / VALUES, "us")


def main():
    heading("Backfill in columnar bodies of 41,200 simulated values, durable and diagnosed")
    bodies = bodies_of(line())
    with scratch_servers() as servers:
        rate(servers, "the defaults, with faults", bodies)
        rate(servers, "a sound line at a risk of 1e-5", bodies_of(line(faults=0)), risk=1e-5)
    profile(bodies)


if __name__ == "__main__":
    main()
