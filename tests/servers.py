"""Real servers on loopback, for the tests and the benchmarks."""

import contextlib
import itertools
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import quote

import httpx
import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from tailwatch.store.embedded import server_binary

# No test has the S3 library look for a cloud's metadata service.
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
# Below the ports that the system hands to clients, and different in each test process.
_PORTS = itertools.count(os.getpid() * 211)


def free_port():
    while True:
        port = 10_000 + next(_PORTS) % 20_000
        with contextlib.suppress(OSError), socket.socket() as probe:
            probe.bind(("127.0.0.1", port))
            return port


def eventually(condition, timeout_s=30):
    """The first true result of `condition`."""
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"still not so after {timeout_s} s"
        time.sleep(0.03)
    return result


def clean_environment(**extra):
    own = {name: value for name, value in os.environ.items() if not name.startswith("TAILWATCH_")}
    return own | {f"TAILWATCH_{name.upper()}": str(value) for name, value in extra.items()}


def tailwatch(*arguments, **variables):
    """Run the command to its end."""
    command = [sys.executable, "-m", "tailwatch", *map(str, arguments)]
    environment = clean_environment(**variables)
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=240)


class Process:
    def __init__(self, command, log_path, environment=None):
        self.command, self.log_path, self.environment = command, log_path, environment
        self.process = None

    def start(self, wait=True):
        with self.log_path.open("ab") as log:
            self.process = subprocess.Popen(
                self.command, env=self.environment, stdout=log, stderr=log, cwd=self.log_path.parent
            )
        return self.wait_until_ready() if wait else self

    def wait_until_ready(self):
        # A first start may have to compile the kernels.
        eventually(lambda: self.process.poll() is not None or self.is_ready(), timeout_s=400)
        assert self.process.poll() is None, self.log
        return self

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        return self.process.wait(60)

    def kill(self):
        self.stop(signal.SIGKILL)

    @property
    def log(self):
        return self.log_path.read_text()


class Redis(Process):
    def __init__(self, folder, options, binary=None, port=None, client=None):
        folder.mkdir()
        self.port = port or free_port()
        self.url = f"redis://127.0.0.1:{self.port}"
        (folder / "server.conf").write_text(
            "\n".join([f"port {self.port}", "bind 127.0.0.1", 'save ""', *options, ""])
        )
        sentinel = ["--sentinel"] if any(line.startswith("sentinel") for line in options) else []
        super().__init__(
            [binary or server_binary(), folder / "server.conf", *sentinel], folder / "log"
        )
        self.client = redis.Redis(
            "127.0.0.1", self.port, retry=Retry(NoBackoff(), 1), protocol=2, **client or {}
        )

    def is_ready(self):
        with contextlib.suppress(redis.ConnectionError):
            return self.client.ping()


class HttpServer(Process):
    def __init__(self, command, port, log_path, environment):
        self.port, self.url = port, f"http://127.0.0.1:{port}"
        self.client = httpx.Client(base_url=self.url, timeout=60, trust_env=False)
        super().__init__(command, log_path, environment)

    def is_ready(self):
        with contextlib.suppress(httpx.TransportError):
            return self.client.get("/readyz").is_success


class Service(HttpServer):
    """`tailwatch serve`. The keyword arguments become TAILWATCH_* variables."""

    def __init__(self, folder, command=("serve",), **variables):
        folder.mkdir()
        variables = {"port": free_port(), "data_dir": folder / "data"} | variables
        self.data_dir = variables["data_dir"]
        command = [sys.executable, "-m", "tailwatch", *command]
        super().__init__(command, variables["port"], folder / "log", clean_environment(**variables))

    def source(self, name):
        return Source(self.client, name)

    def metrics(self):
        """Each sample's value, by its name and the set of its labels' values."""
        from prometheus_client.parser import text_string_to_metric_families

        families = text_string_to_metric_families(self.client.get("/metrics").text)
        samples = (sample for family in families for sample in family.samples)
        return {(sample.name, *sample.labels.values()): sample.value for sample in samples}


class Source:
    """One source, as a user's program sees it. Every call must succeed."""

    def __init__(self, client, name):
        self.client, self.name = client, name
        self.path = f"/v1/sources/{quote(name, safe='')}"

    def call(self, method, path="", **arguments):
        response = self.client.request(
            method, path if path.startswith("/v1") else self.path + path, **arguments
        )
        assert response.status_code == 200, response.text
        return response.json()

    def get(self, path="", **query):
        return self.call("GET", path, params=query)

    def items(self, path, **query):
        page = self.get(path, **query)
        return page["items"] + (
            self.items(path, **query | {"cursor": page["next"]}) if page["next"] else []
        )

    def post(self, body):
        return self.call("POST", "/measurements", json=body)

    def send(self, values, test="R1", head=None, **columns):
        """A backfill of one stream."""
        return self.post(
            {
                "columns": {"test": test, "value": list(map(float, values)), **columns},
                **(head or {}),
            }
        )

    def configure(self, **settings):
        return self.call("PUT", "/settings", json=settings)

    def streams(self, **query):
        return self.items("/streams", **{"limit": 1000} | query)

    def alarms(self, **query):
        return self.items("/alarms", **{"limit": 1000, "order": "oldest"} | query)

    def faults(self, **query):
        """Once stage two has caught up."""
        eventually(lambda: self.get()["backlog"] == 0, timeout_s=120)
        return self.items("/v1/faults", source=self.name, **query)

    def incidents(self, **query):
        eventually(lambda: self.get()["backlog"] == 0, timeout_s=120)
        return self.items("/v1/incidents", source=self.name, **query)

    def everything(self, window_every=1):
        """All that can be read of the source, but when its last report arrived."""
        faults, alarms, streams = self.faults(), self.alarms(), self.streams()
        paths = [f"/v1/alarms/{alarm['id']}" for alarm in alarms[::window_every]]
        return {
            "settings": self.get("/settings"),
            "streams": [self.get(f"/streams/{stream['id']}") for stream in streams],
            "alarms": alarms,
            "windows": [self.get(f"{path}/window") for path in paths],
            "diagnoses": [self.get(f"{path}/diagnosis") for path in paths],
            "faults": faults,
            "incidents": self.incidents(),
            "parts": self.items("/parts", limit=1000),
            "yield": self.get("/yield", by="position"),
            "history": [self.items(f"/streams/{stream['id']}/history") for stream in streams],
        }


def fill(disk):
    """Take a small disk's last byte, as another program might. Returns the file that has it."""
    with contextlib.suppress(OSError), (disk / "filler").open("ab", buffering=0) as file:
        while True:
            file.write(bytes(2**16))
    return disk / "filler"


def cut_power(service):
    """Kill the service, and leave half a transaction and zeros at the end of its store's log."""
    service.kill()
    eventually(lambda: not listening(service.data_dir / "valkey.sock"))
    log = max((service.data_dir / "appendonlydir").glob("*.incr.aof"), key=os.path.getmtime)
    with log.open("ab") as file:
        file.write(b"*1\r\n$5\r\nMULTI\r\n*3\r\n$3\r\nSET\r\n$90\r\nhalf" + bytes(4096))
    return log


def listening(path):
    with socket.socket(socket.AF_UNIX) as connection:
        return connection.connect_ex(str(path)) == 0


DURABLE = ("appendonly yes", "appendfsync always")


class Servers(contextlib.ExitStack):
    def __init__(self, folder):
        super().__init__()
        self._folders = (folder / f"server-{number}" for number in itertools.count())

    def service(self, wait=True, **arguments):
        return self._run(Service(next(self._folders), **arguments), wait)

    def module(self, name, *arguments):
        """A module of this repository that takes a port first, and answers /readyz on it."""
        port, environment = free_port(), os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])}
        command = [sys.executable, "-m", name, str(port), *arguments]
        return self._run(HttpServer(command, port, next(self._folders), environment), True)

    def redis(self, options=DURABLE, **arguments):
        return self._run(Redis(next(self._folders), options, **arguments), True)

    def folder(self):
        folder = next(self._folders)
        folder.mkdir()
        return folder

    def small_disk(self, megabytes):
        """A file system of its own, which can really fill. None where mounting is not allowed."""
        folder = self.folder()
        mount = ["mount", "-t", "tmpfs", "-o", f"size={megabytes}m", "tmpfs", folder]
        if subprocess.run(mount, capture_output=True).returncode:
            return None
        self.callback(subprocess.run, ["umount", "--lazy", folder])
        return folder

    def cluster(self, shards=3, options=(), **arguments):
        nodes = []
        for shard in range(shards):
            bus = free_port()
            own = ["cluster-enabled yes", f"cluster-port {bus}", "cluster-node-timeout 1000"]
            node = self.redis([*DURABLE, *own, *options], **arguments)
            first, last = 16384 * shard // shards, 16384 * (shard + 1) // shards - 1
            node.client.execute_command("CLUSTER ADDSLOTSRANGE", first, last)
            for other in nodes:
                other.client.execute_command("CLUSTER MEET", "127.0.0.1", node.port, bus)
            nodes.append(node)
        for node in nodes:
            eventually(lambda node=node: node.client.cluster("INFO")["cluster_state"] == "ok")
        return nodes

    def _run(self, server, wait):
        self.callback(server.client.close)
        self.callback(lambda: server.process and server.kill())
        return server.start(wait)
