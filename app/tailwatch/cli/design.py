"""`tailwatch design`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tailwatch.cli.failure import fail
from tailwatch.cli.files import problem, read_files
from tailwatch.cli.flags.readers import Files, with_reader_flags
from tailwatch.cli.output.terminal import printable
from tailwatch.formats.options import ReadOptions

if TYPE_CHECKING:
    from tailwatch.formats.series import Series


@with_reader_flags
def design(
    files: Files,
    risk: Annotated[
        float,
        typer.Option(metavar="R", help="The chance that a healthy value alarms, per side."),
    ],
    method: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="pot (peaks over threshold), parzen, gumbel, weibull, frechet or normal.",
        ),
    ] = "pot",
    sides: Annotated[
        str, typer.Option(metavar="both|upper|lower", help="The sides to design.")
    ] = "both",
    test: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The test's name or number, if there are several."),
    ] = None,
    position: Annotated[
        str | None, typer.Option(metavar="NAME", help="One position. By default they are pooled.")
    ] = None,
    level: Annotated[
        float | None,
        typer.Option(
            metavar="Q",
            help="The quantile where peaks start, as in 0.95. By default it is chosen from the "
            "mean-excess curve.",
        ),
    ] = None,
    learning_threshold: Annotated[
        list[float] | None,
        typer.Option(metavar="VALUE", help="The value where peaks start. Give one per side."),
    ] = None,
    confidence: Annotated[
        float, typer.Option(metavar="C", help="The confidence level of the intervals.")
    ] = 0.95,
    validation: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Fresh healthy values, to count false alarms on."),
    ] = None,
    report: Annotated[
        Path | None,
        typer.Option("--report", "--html", metavar="FILE", help="Write an HTML report with plots."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    *,
    options: ReadOptions,
) -> None:
    """Work out alarm thresholds from one test's healthy values.

    Prints the thresholds that give the false-alarm rate in --risk, with confidence intervals.
    """
    from tailwatch.cli.output import design_text as words
    from tailwatch.cli.output.design_page import design_page
    from tailwatch.tails.design import design_thresholds

    inputs = [*files, *([validation] if validation else [])]
    if report and report.is_file() and any(p.exists() and p.samefile(report) for p in inputs):
        fail(printable(f"--report: expected a file that is not an input, got {report}"))
    series = _read(files, options, test, position)
    fresh = _read([validation], options, test, position) if validation else None
    try:
        result = design_thresholds(
            series.values,
            risk,
            method=method,
            sides=sides,
            level=level,
            learning_threshold=learning_threshold or None,
            confidence=confidence,
            validation=fresh.values if fresh else None,
        )
    except ValueError as error:
        fail(error)
    result.warnings.extend(words.about_limits(result, series))
    if report:
        try:
            report.write_text(design_page(result, series), encoding="utf-8")
        except OSError as error:
            fail(problem(report, error))
    if as_json:
        named = result.to_dict() | {
            "test": series.test,
            "unit": series.unit,
            "limits": words.limits_of(series),
        }
        typer.echo(json.dumps(named, allow_nan=False))
    else:
        typer.echo(words.design_text(result, series))
    for warning in result.warnings:
        typer.echo(f"warning: {warning}", err=True)


def _read(
    paths: list[Path], options: ReadOptions, test: str | None, position: str | None
) -> "Series":
    from tailwatch.formats.series import one_series

    try:
        series = one_series(read_files(paths, options), test, position)
    except ValueError as error:
        fail(error)
    if series.streams > 1:
        typer.echo(f"note: {series.streams:,} positions or products are pooled", err=True)
    return series
