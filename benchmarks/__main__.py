"""Run every benchmark, or those named, and fail if a figure misses its target."""

import importlib
import pkgutil
import sys

import benchmarks
from benchmarks import figures

available = [
    module.name for module in pkgutil.iter_modules(benchmarks.__path__) if module.name != "__main__"
]
for name in sys.argv[1:] or available:
    if name not in available:
        sys.exit(f"expected one of {', '.join(available)}, got {name!r}")
    module = importlib.import_module(f"benchmarks.{name}")
    if hasattr(module, "main"):
        module.main()
sys.exit(f"\nMissed: {'; '.join(figures.missed)}" if figures.missed else 0)
