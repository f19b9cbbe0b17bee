"""The results of an evaluation, for a person."""

import statistics
from collections.abc import Iterator

from tailwatch.cli.output.terminal import paragraph, table
from tailwatch.formats.summary import counted
from tailwatch.offline.evaluation import MRF_BOUNDS, Evaluation, Score
from tailwatch.offline.truth import Reckoning
from tailwatch.simulation.line import Line

_MOST_TESTS = 5
_LEGEND = {
    "RDF": "of the faulty windows, the share that hold a trigger. Higher is better.",
    "RWI": "of all windows, the share that hold a trigger, and so go to stage two.",
    "L": "CPU time of stage one and of those windows, over that of all windows. Above 1,"
    " a look at every window is cheaper than this stage one, and comes up to a step late.",
    "L1": "the same, scaled to windows that slide by one value and so answer as promptly.",
    "MRF": "of one test's windows, the share that are faulty. The last columns are the RDF of"
    " the tests whose MRF is at most that much.",
}


def evaluation_lines(
    result: Evaluation, size: int, step: int, line: Line | None, truth: Reckoning | None
) -> Iterator[str]:
    if line:
        yield from paragraph(
            f"Simulated data (seed {line.seed}): {line.tests:,} tests on {line.positions} positions"
            f" and {len(line.sources)} testers, {line.panels:,} panels each."
        )
    yield from paragraph(
        f"Sliding windows: {size:,} values, every {step:,} after the calibration, in the"
        f" {counted(result.streams, 'stream')} with a limit and enough values. Stage two finds"
        f" {result.faulty_windows:,} of the {result.windows:,} faulty, in {result.cpu_s:.2f} s."
    )
    yield ""
    header = "first stage", "risk", "RDF", "RWI", "L", "L1", *(f"MRF {b:.0%}" for b in MRF_BOUNDS)
    yield from table(header, map(_row, result.scores))
    yield ""
    for name, meaning in _LEGEND.items():
        yield from paragraph(meaning, f"  {name:<5}", " " * 7)
    if result.mrf:
        yield from ("", f"Highest MRF, of {counted(len(result.mrf), 'test')} with a faulty window")
        highest = result.mrf[:_MOST_TESTS]
        yield from table(("test", "MRF"), ((test.test, _ratio(test.mrf)) for test in highest))
    run = result.run
    yield ""
    yield from paragraph(
        f"As the service runs, at risk {run.risk:g}: {counted(run.diagnoses, 'trigger')}, each"
        f" diagnosed on all positions, rolled up into {counted(len(run.faults), 'fault')}, in"
        f" {run.cpu_s:.2f} s. Counting only windows in which such a diagnosis found the fault,"
        f" RDF is {_ratio(run.rdf)}."
    )
    if truth:
        yield from ("", "Against the simulator's ground truth")
        yield from _truth(truth)


def _row(score: Score) -> list[str]:
    ratios = score.rdf, score.rwi, score.loss, score.loss_at_step_1, *score.rdf_by_mrf.values()
    return [score.method, "" if score.risk is None else f"{score.risk:g}", *map(_ratio, ratios)]


def _truth(truth: Reckoning) -> list[str]:
    delays = [match.delay_panels for match in truth.matches if match.delay_panels is not None]
    each = truth.faults_per_problem
    return table(
        ("injected faults", f"{truth.injected:,}"),
        [
            ("found", f"{truth.found:,}"),
            ("with the right cause", f"{truth.right_cause:,}"),
            ("faults opened for each, on a tester", "-" if each is None else f"{each:.2f}"),
            ("median delay, in panels", f"{statistics.median(delays):g}" if delays else "-"),
            ("faults opened on healthy tests", f"{len(truth.false_faults):,}"),
        ],
    )


def _ratio(value: float | None) -> str:
    return "-" if value is None else f"{value:.3f}"
