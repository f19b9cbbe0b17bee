"""Made-up panels with alarms, a worn probe and a repair in them."""

import contextlib

import httpx
import numpy as np

from tests.servers import eventually

SETTINGS = {"calibration_size": 40, "window_size": 40, "risk": 0.005}


def panel_bodies(count, tests=10, seed=0):
    values = np.random.default_rng(seed).normal(size=(count, 2 * tests))
    values[count // 2 : count // 2 + 25, 0] += 7
    columns = {"test": [f"T{n}" for n in range(tests) for _ in "12"], "position": [1, 2] * tests}
    return [
        {
            "id": f"panel-{number}",
            "time": f"2026-03-04T{number // 3600:02}:{number // 60 % 60:02}:{number % 60:02}Z",
            "columns": columns | {"value": row.tolist(), "lower": -9, "upper": 9},
        }
        for number, row in enumerate(values)
    ]


def undisturbed(service, name, bodies):
    """The answers and the end state that one process gives, when nothing goes wrong."""
    source = service.source(name)
    source.configure(**SETTINGS)
    answers = [source.post(body)["alarms"] for body in bodies]
    result = source.everything()
    assert result["alarms"]
    assert result["faults"]
    service.client.delete(source.path)
    return answers, result


def post_until_taken(source, body):
    def taken():
        with contextlib.suppress(httpx.TransportError):
            response = source.client.post(f"{source.path}/measurements", json=body)
            assert response.status_code in (200, 503), response.text
            return response.is_success and response.json()

    return eventually(taken, timeout_s=90)
