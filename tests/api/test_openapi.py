import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest


def test_every_example_is_accepted(service):
    spec, tried = service.client.get("/openapi.json").json(), []
    for path, operations in spec["paths"].items():
        for method, operation in operations.items():
            content = operation.get("requestBody", {}).get("content", {})
            for example in content.get("application/json", {}).get("examples", {}).values():
                # Real captures are too long to print, and a fault's id cannot be made up.
                # The manual's test runs a backtest, which takes seconds.
                if not path.endswith(("captures", "scans", "acknowledge", "backtest")):
                    url = path.format(source="examples", name="bearing")
                    tried.append(
                        service.client.request(method, url, json=example["value"]).status_code
                    )
    assert tried == [200] * 7


@pytest.mark.slow
def test_schemathesis_finds_no_server_error_and_no_undocumented_reply(servers, tmp_path):
    service = servers.service()
    source = service.source("tester-3")
    source.send([*np.random.default_rng(0).normal(size=300), 9, 9, 9], lower=-5, upper=5)
    checks = [f"{part}_conformance" for part in ("status_code", "content_type", "response_schema")]
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{service.url}/openapi.json"]
    command += ["--checks", ",".join(["not_a_server_error", *checks])]
    options = "--exclude-path /v1/events --phases examples,coverage,fuzzing -n 10 --seed 1"
    result = subprocess.run(
        [*command, *options.split()], cwd=tmp_path, capture_output=True, text=True, timeout=280
    )
    assert result.returncode == 0, result.stdout[-6000:]
    assert '"error"' not in service.log
