"""The main job, on the Tailwatch that deploy/install.sh has put beside this interpreter.

It writes to the current folder.
"""

import re
import sys
from pathlib import Path

import numpy as np

import tailwatch
from tests.servers import Service

PREFIX = Path(sys.prefix)


def files(folder):
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder) for path in paths if "__pycache__" not in path.parts}


def check_files():
    installed = Path(tailwatch.__file__).parent
    assert installed.is_relative_to(PREFIX), f"{installed} is not the installed package"
    missing = files(Path(__file__).parents[1] / "app" / "tailwatch") - files(installed)
    assert not missing, f"left out of the package: {sorted(map(str, missing))}"


def check_page(client):
    page = client.get("/").raise_for_status()
    assets = re.findall(r'(?:src|href)="([^":#]+\.(?:js|css))"', page.text)
    assert assets, "the page names no script or style sheet"
    for asset in assets:
        client.get(asset).raise_for_status()


def raise_a_fault(source):
    values = np.random.default_rng(0).normal(100, 0.1, 1060)
    values[1000:] += 0.95
    source.send(values[:1000], lower=99, upper=101)
    receipt = source.send(values[1000:], head={"id": "shifted"})
    assert receipt["alarms"], "a shift of 9 sigma raised no alarm"
    assert source.faults(), "a shift up to the limit opened no fault"


def main():
    check_files()
    cache = Path("cache").resolve()
    service = Service(Path("service").resolve())
    service.command = [PREFIX / "launch", "serve"]
    service.environment["NUMBA_CACHE_DIR"] = str(cache)
    del service.environment["PYTHONPATH"]
    source = service.source("tester")
    try:
        service.start()
        raise_a_fault(source)
        before = source.everything()
        assert service.metrics()["tailwatch_values_total", "tester"] == 1060
        assert service.stop() == 0, service.log

        service.start()
        assert source.everything() == before, "a restart changed what the service knows"
        assert source.send([100], head={"id": "shifted"})["duplicate"]
        compiled = files(cache) - files(PREFIX / "kernels")
        assert not compiled, f"warm_up leaves these to compile later: {sorted(map(str, compiled))}"
        check_page(service.client)
    finally:
        if service.process:
            service.kill()


if __name__ == "__main__":
    main()
