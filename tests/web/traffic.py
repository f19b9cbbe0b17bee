"""Simulated values with a known story."""

from datetime import UTC, datetime, timedelta

import numpy as np


def wear_a_probe(source, test="R101", positions=("1", "2"), unit="ohm", **head):
    """400 healthy panels, then 60 on which the first position reads low. Returns the fault."""
    values = np.random.default_rng(0).normal(4700, 10, (460, 2))
    values[400:, 0] -= 225
    limits = {"lower": 4465, "upper": [4935, 5000] * 460}
    source.send(values.ravel(), test, head, position=list(positions) * 460, unit=unit, **limits)
    (fault,) = source.faults()
    return fault


def serial(tester, panel, position):
    return f"SN{tester}-{panel:03}{'AB'[position]}"


def run_a_line(service):
    """Two testers of 450 panels, in lots of 100, over two days. In the order that they open:

    - U1 is below its Cpk target from the start.
    - R1 fails every fifth board at position 2 of ict-1, from panel 330.
    - C1 steps by 25 sigmas on both testers at panel 400, and stays inside its limits.
    - D1 fails every eighth board at position 1 of ict-2, from panel 410.
    """
    rng, start = np.random.default_rng(0), datetime(2026, 3, 2, 12, tzinfo=UTC)
    tests, limits = ["R1", "C1", "U1", "D1", "R2", "R10"], np.array([8, 40, 3.6, 8, 9, 10])
    values = rng.normal(size=(2, 450, 2, len(tests))).clip(-3.4, 3.4)
    values[0, 330::5, 1, 0] += 14
    values[:, 400:, :, 1] += 25
    values[1, 410::8, 0, 3] -= 14
    sources = [service.source(name) for name in ("ict-1", "ict-2")]
    for first in range(0, 450, 10):
        head = {"product": "pump", "lot": f"L{first // 100 + 1}"}
        head["time"] = (start + timedelta(minutes=4 * first)).isoformat()
        places = [(panel, at) for panel in range(first, first + 10) for at in (0, 1) for _ in tests]
        for number, source in enumerate(sources, 1):
            source.send(
                100 + values[number - 1, first : first + 10].ravel(),
                tests * 20,
                head,
                position=[at + 1 for _, at in places],
                serial=[serial(number, *place) for place in places],
                lower=(100 - limits).tolist() * 20,
                upper=(100 + limits).tolist() * 20,
                unit="ohm",
            )
        # Stage two compares the testers, so neither may be far ahead of it.
        for source in sources if first >= 400 else []:
            source.incidents()
