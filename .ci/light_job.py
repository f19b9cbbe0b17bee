"""What a tester's PC does, with the light install in the folder that is given."""

import subprocess
import sys
from pathlib import Path

from tests.servers import Servers, clean_environment

LIGHT, MOST_MB = Path(sys.argv[1]), 150
EXAMPLE = Path(__file__).parents[1] / "examples" / "worn-probe.csv"
SCRIPT = """
import importlib.util, sys, tailwatch
assert not any(map(importlib.util.find_spec, ["numba", "scipy", "fastapi", "redis", "pyarrow"]))
assert len(tailwatch.read(sys.argv[1])["value"]) == 720
with tailwatch.Client(source="script", spool="spool") as client:
    client.send([{"test": "R1", "value": 1.0}])
    assert client.flush(30) and client.values(test="R1")["value"].tolist() == [1.0]
"""


def main():
    files = (path for path in LIGHT.rglob("*") if path.is_file() and not path.is_symlink())
    megabytes = sum(path.stat().st_size for path in files) / 1e6
    assert megabytes < MOST_MB, f"the light install takes {megabytes:.0f} MB"
    with Servers(Path.cwd()) as servers:
        service = servers.service()
        environment = clean_environment(url=service.url) | {"XDG_CONFIG_HOME": str(Path.cwd())}
        del environment["PYTHONPATH"]

        def run(program, *arguments, status=0):
            command = [LIGHT / "bin" / program, *arguments]
            done = subprocess.run(command, env=environment, capture_output=True, text=True)
            assert done.returncode == status, done.stderr
            return done.stdout + done.stderr

        assert "720 values accepted" in run("tailwatch", "send", EXAMPLE, "--source", "tester")
        assert service.source("tester").incidents()
        assert "SN000720" in run("tailwatch", "read", EXAMPLE)
        assert "saved" in run("tailwatch", "export", "--source", "tester", "all.parquet")
        assert "pip install pyarrow" in run("tailwatch", "read", "all.parquet", status=1)
        assert "send" in run("tailwatch", "--help")
        for command in (["serve"], ["replay", EXAMPLE], ["design", EXAMPLE, "--risk", "0.01"]):
            assert "light install" in run("tailwatch", *command, status=1)
        run("python", "-c", SCRIPT, EXAMPLE)
        assert service.source("script").get()["values"] == 1
    print(f"The light install takes {megabytes:.0f} MB with its pip, and it reads and sends.")


if __name__ == "__main__":
    main()
