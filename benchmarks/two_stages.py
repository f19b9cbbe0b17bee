"""Both stages on the simulated line: what stage one saves, and whether the faults are right.

Every value is simulated. `python -m benchmarks.two_stages 1 2 3` takes other seeds.
"""

import statistics
import sys

from benchmarks.figures import figure, heading
from tailwatch.offline.evaluation import FULL, evaluate
from tailwatch.offline.replay import OfflineService
from tailwatch.offline.truth import reckon
from tailwatch.simulation.line import Line
from tailwatch.source.settings import Settings

WINDOW_SIZE = 100


def trade_off(seed):
    line = Line(panels=1200, seed=seed)
    result = evaluate(line, Settings())
    heading(f"The simulated line, seed {seed}, at risk {result.run.risk:g}")
    for score in result.scores:
        ours = score.method == FULL
        figure(f"{score.method}: RDF", score.rdf, at_least=0.98 if ours else None)
        figure(f"{score.method}: RWI", score.rwi, at_most=0.35 if ours else None)
        figure(f"{score.method}: L, against a window every 50 values", score.loss)
        figure(f"{score.method}: L, against a window at every value", score.loss_at_step_1)
    figure("RDF by the service's own diagnoses", result.run.rdf)
    truth = reckon(line, result.run.faults, WINDOW_SIZE)
    figure("faults opened on healthy tests, of 824 on two testers", len(truth.false_faults))
    return truth


def crowded(seed, positions):
    """A small line with many faults, because the cause takes hundreds of them to measure."""
    line = Line(tests=100, panels=1000, positions=positions, faults=30, seed=seed)
    service = OfflineService()
    for source, report in line:
        service.take(source, report)
    return reckon(line, service.faults, WINDOW_SIZE)


def main(seeds=(0,)):
    truths = [trade_off(seed) for seed in seeds]
    truths += [crowded(seed + 100 * positions, positions) for seed in seeds for positions in (2, 3)]
    matches = [match for truth in truths for match in truth.matches]
    found = [match for match in matches if match.faults]
    heading(f"{len(matches)} faults injected into simulated lines of 2 and 3 positions")
    figure("found", 100 * len(found) / len(matches), "%")
    right = sum(match.right_cause for match in matches)
    figure("found, with the right cause", 100 * right / len(matches), "%", at_least=95)
    testers = sum(len({fault.source for fault in match.faults}) for match in found)
    figure("faults opened for each, on a tester", sum(len(m.faults) for m in found) / testers)
    figure("median delay", statistics.median(match.delay_panels for match in found), "panels")


if __name__ == "__main__":
    main([int(seed) for seed in sys.argv[1:]] or (0,))
