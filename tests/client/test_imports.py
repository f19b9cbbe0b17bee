import subprocess
import sys

SCRIPT = """
import importlib, pkgutil, sys
import tailwatch.client as client
for module in pkgutil.walk_packages(client.__path__, "tailwatch.client."):
    importlib.import_module(module.name)
print(*sys.modules)
"""
UNWANTED = {"numba", "scipy", "fastapi", "redis", "typer"}
LAYERS_ABOVE = {"cli", "api", "service", "store", "engine"}


def test_the_client_loads_no_compiler_server_or_command_line():
    result = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    loaded = set(result.stdout.split())
    assert "tailwatch.client.watch" in loaded, result.stderr
    assert not loaded & (UNWANTED | {f"tailwatch.{layer}" for layer in LAYERS_ABOVE})
