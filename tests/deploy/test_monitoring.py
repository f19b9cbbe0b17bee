"""A real Prometheus, set up as it is shipped, scrapes the demo and answers the dashboard."""

import contextlib
import json
import math
import re
import secrets
import shutil
import subprocess
import time
from pathlib import Path

import httpx
import pytest

from tests.servers import Process, Servers, eventually, free_port

pytestmark = pytest.mark.slow

# One worker runs them all, so that the demo starts once.
pytestmark = pytest.mark.xdist_group("monitoring")

DEPLOY = Path(__file__).parents[2] / "deploy"
DASHBOARD = json.loads((DEPLOY / "grafana/dashboards/tailwatch.json").read_text())
AWKWARD_SOURCE = 'bay "2" \\ Müller'


class Prometheus(Process):
    def __init__(self, binary, folder, target, key):
        shutil.copytree(DEPLOY / "prometheus", folder)
        (folder / "read-key").write_text(key)
        config = folder / "prometheus.yml"
        config.write_text(
            config.read_text().replace("tailwatch:8000", target).replace("15s", "500ms")
        )
        address = f"127.0.0.1:{free_port()}"
        self.client = httpx.Client(base_url=f"http://{address}", timeout=60, trust_env=False)
        flags = {"config.file": config, "storage.tsdb.path": "data", "web.listen-address": address}
        command = [binary, *(f"--{name}={value}" for name, value in flags.items())]
        super().__init__(command, folder / "log")

    def is_ready(self):
        with contextlib.suppress(httpx.TransportError):
            return self.client.get("/-/ready").is_success

    def get(self, path, **query):
        response = self.client.get(f"/api/v1/{path}", params=query)
        assert response.is_success, response.text
        return response.json()["data"]

    def values(self, query):
        found = (float(series["value"][1]) for series in self.get("query", query=query)["result"])
        return [value for value in found if math.isfinite(value)]


@pytest.fixture(scope="module")
def stack(program, tmp_path_factory):
    """The demo and its Prometheus, once it has scraped faults, thresholds and timed reports."""
    binary, folder = program("prometheus"), tmp_path_factory.mktemp("monitoring")
    read, write = secrets.token_hex(16), secrets.token_hex(16)
    with Servers(folder) as servers:
        demo = servers.service(
            command=("demo", "--tests", "60"), api_keys=f"read:{read},write:{write}", wait=False
        )
        demo.client.headers["Authorization"] = f"Bearer {write}"
        prometheus = Prometheus(binary, folder / "prometheus", f"127.0.0.1:{demo.port}", read)
        servers.callback(prometheus.client.close)
        prometheus.start(wait=False)
        servers.callback(prometheus.kill)
        demo.wait_until_ready()
        prometheus.wait_until_ready()

        def has_everything():
            # The demo feeds itself without HTTP, so these are the only requests to time.
            demo.source(AWKWARD_SOURCE).send([1.0])
            time.sleep(0.2)
            return prometheus.values(
                "sum(tailwatch_open_faults) > 0 and on () tailwatch_stream_cpk and on ()"
                ' tailwatch_stream_threshold{source=~"simulated-ict.*"} and on ()'
                ' rate(tailwatch_requests_total{route="post_measurements"}[1m]) > 0'
            )

        eventually(has_everything, timeout_s=180)
        yield demo, prometheus


def test_every_dashboard_query_has_data(stack):
    _, prometheus = stack
    chosen = {"$__rate_interval": "1m", "$source": ".*"}

    def filled(query):
        return re.sub(r"\$\w+", lambda name: chosen[name[0]], query)

    for variable in DASHBOARD["templating"]["list"]:
        if variable["type"] == "query":
            series, label = re.fullmatch(r"label_values\((.+), (\w+)\)", variable["query"]).groups()
            options = prometheus.get(f"label/{label}/values", **{"match[]": filled(series)})
            assert options, variable["name"]
            chosen.setdefault(f"${variable['name']}", json.dumps(re.escape(options[0]))[1:-1])

    queries = [target["expr"] for panel in DASHBOARD["panels"] for target in panel["targets"]]
    assert queries
    for query in map(filled, queries):
        # A scrape that times out on a busy machine blanks every series until the next one.
        assert eventually(lambda query=query: prometheus.values(query))


def test_every_series_that_a_rule_reads_exists(stack):
    _, prometheus = stack
    rules = [rule for group in prometheus.get("rules")["groups"] for rule in group["rules"]]
    names = {name for rule in rules for name in re.findall(r"tailwatch_\w+", rule["query"])}
    assert names
    assert names <= set(prometheus.get("label/__name__/values"))


def test_a_fault_in_the_demo_fires_an_alert(stack):
    _, prometheus = stack
    firing = (
        'ALERTS{alertname="TailwatchIncidentOpen", alertstate="firing", source=~"simulated-.*"}'
    )
    assert eventually(lambda: prometheus.values(firing)) != []


def test_prometheus_reads_a_name_as_it_was_sent(stack):
    _, prometheus = stack
    assert AWKWARD_SOURCE in prometheus.get("label/source/values")


def test_the_metrics_pass_promtool(stack, program):
    demo, _ = stack
    text = demo.client.get("/metrics").raise_for_status().text
    command = [program("promtool"), "check", "metrics"]
    result = subprocess.run(command, input=text, capture_output=True, encoding="utf-8")
    assert result.returncode == 0, result.stdout + result.stderr
