"""`tailwatch evaluate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tailwatch.cli.failure import fail
from tailwatch.cli.files import read_files
from tailwatch.cli.flags.readers import with_reader_flags
from tailwatch.cli.flags.settings import with_setting_flags
from tailwatch.cli.output.terminal import print_json, print_lines, printable
from tailwatch.formats.options import ReadOptions

if TYPE_CHECKING:
    from tailwatch.simulation.line import Line
    from tailwatch.source.settings import Settings

_MOST_RISKS = 20
_MOST_SIMULATED = 20_000_000
# The default line has 24 faults in 824 tests, and a smaller one needs some too.
_TESTS_PER_FAULT, _FEWEST_FAULTS = 34, 4


@with_reader_flags
@with_setting_flags
def evaluate(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE...]", help="One source's logs. Without any: the simulator."),
    ] = None,
    risks: Annotated[
        str, typer.Option(metavar="R,R,...", help="The risks to compare, besides --risk.")
    ] = "0.0001,0.001,0.003,0.005",
    step: Annotated[
        int | None,
        typer.Option(
            min=1, max=10**6, metavar="N", help="Values between windows. By default, half of one."
        ),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="The simulator's seed.")] = 0,
    tests: Annotated[int, typer.Option(min=10, metavar="N", help="The simulator's tests.")] = 824,
    panels: Annotated[
        int, typer.Option(min=500, metavar="N", help="The simulator's panels on each tester.")
    ] = 1200,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    *,
    settings: "Settings",
    options: ReadOptions,
) -> None:
    """Measure what each risk catches, and what it costs.

    The yardstick is stage two, the Cpk check, run on every sliding window. For each way of
    triggering it, the table gives the share of faulty windows caught (RDF), the share of all
    windows checked (RWI) and the relative CPU time (L).
    """
    import msgspec

    from tailwatch.cli.output.evaluate_text import evaluation_lines
    from tailwatch.offline import evaluation
    from tailwatch.offline.truth import reckon

    compared = _risks(risks)
    line = None if files else _line(tests, panels, seed)
    reports = line or [("evaluate", report) for report in read_files(files or [], options)]
    try:
        result = evaluation.evaluate(reports, settings, compared, step, _say)
    except ValueError as error:
        fail(printable(error))
    size = settings.document["window_size"]
    truth = reckon(line, result.run.faults, size) if line else None
    if as_json:
        head = {"simulated": line is not None, "settings": settings.document}
        print_json(head | msgspec.to_builtins(result) | {"truth": truth})
    else:
        print_lines(evaluation_lines(result, size, step or size // 2, line, truth))


def _risks(text: str) -> list[float]:
    try:
        risks = [float(part) for part in text.split(",")]
    except ValueError:
        risks = []
    if not 0 < len(risks) <= _MOST_RISKS:
        fail(f"--risks: expected 1 to {_MOST_RISKS} numbers between commas, got {text!r:.60}")
    return risks


def _line(tests: int, panels: int, seed: int) -> "Line":
    from tailwatch.simulation.line import Line

    values = tests * panels * Line.positions * len(Line.sources)
    if values > _MOST_SIMULATED:
        fail(f"--tests and --panels: expected at most {_MOST_SIMULATED:,} values, got {values:,}")
    faults = max(tests // _TESTS_PER_FAULT, _FEWEST_FAULTS)
    return Line(tests=tests, panels=panels, faults=faults, seed=seed)


def _say(stage: str) -> None:
    typer.echo(f"measuring: {stage}", err=True)
