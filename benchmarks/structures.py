"""What the monitors' benchmarks share: the outside data and simulators, and how to count."""

import importlib.util

import numpy as np

from benchmarks.figures import figure, heading
from benchmarks.real import FOLDER

PAPER = {"variant": "paper", "tail": "frozen"}


def independent(name="structures"):
    """Simulators of structures or of machines, which were written apart from the monitors."""
    path = FOLDER.parent / "cases" / f"{name}.py"
    if not (path.is_file() and FOLDER.is_dir()):
        heading(
            "The real data and the independent simulators are not beside this checkout: skipped"
        )
        return None
    spec = importlib.util.spec_from_file_location(name, path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def arrays(name):
    with np.load(FOLDER / name) as data:
        return dict(data)


def cut(signal, length):
    return signal.ravel()[: signal.size // length * length].reshape(-1, length)


def alarms(monitor, captures):
    return sum(verdict.alarm for verdict in monitor.run(captures))


def trial(make, baselines, healthy, faults, least=None):
    """Print false alarms at a risk of 1e-3 beside detections, over a monitor for each baseline.

    `faults` are captures by name. `least` gives the percentage of each that must be found.
    """
    monitors = [make().fit(baseline) for baseline in baselines]
    smallest = [monitor.smallest_change for monitor in monitors]
    size = np.median([one.size for one in smallest])
    figure("  smallest change stated", size, smallest[0].unit)
    verdicts = [verdict for monitor in monitors for verdict in monitor.run(healthy)]
    most = least and np.ceil(3e-3 * len(verdicts))
    figure(
        f"  healthy that alarm, of {len(verdicts):,}",
        sum(v.alarm for v in verdicts),
        at_most=most,
    )
    figure("  healthy that are not judged", sum(v.status != "judged" for v in verdicts))
    for name, captures in faults.items():
        found = sum(alarms(monitor, captures) for monitor in monitors)
        count = len(monitors) * len(captures)
        figure(
            f"  {name} found, of {count}",
            100 * found / count,
            "%",
            at_least=least and least.get(name),
        )
