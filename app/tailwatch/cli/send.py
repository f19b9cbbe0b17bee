"""`tailwatch send`."""

import math
from pathlib import Path
from typing import Annotated, Literal

import typer

from tailwatch.cli.failure import fail
from tailwatch.cli.flags.readers import with_reader_flags
from tailwatch.cli.output.terminal import printable
from tailwatch.formats.options import ReadOptions

Source = Annotated[
    str, typer.Option(metavar="NAME", help="The tester or machine that made the files.")
]
Url = Annotated[
    str, typer.Option("--url", metavar="URL", envvar="TAILWATCH_URL", help="The service's address.")
]
ApiKey = Annotated[
    str | None,
    typer.Option(metavar="KEY", envvar="TAILWATCH_API_KEY", help="If the service asks for one."),
]


@with_reader_flags
def send(
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="FILE...", help="Logs or tables. - is stdin.")
    ] = None,
    *,
    source: Source,
    url: Url = "http://127.0.0.1:8000",
    api_key: ApiKey = None,
    retry_s: Annotated[
        float,
        typer.Option(min=0, metavar="S", help="Seconds to keep trying an unreachable service."),
    ] = 10,
    watch: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER", help="Send the folder's files, then each new one, for ever."
        ),
    ] = None,
    pattern: Annotated[
        str, typer.Option(metavar="GLOB", help="With --watch: only files named so, as in *.ict.")
    ] = "*",
    settle_s: Annotated[
        float,
        typer.Option(
            min=0.01, metavar="S", help="With --watch: seconds a file must stay unchanged."
        ),
    ] = 2,
    state: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="With --watch: where to note what has been sent."),
    ] = None,
    monitor: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The files are captures for this monitor: CSV, text, WAV, .npy, .npz,"
            " .mat, HDF5, TDMS or UFF.",
        ),
    ] = None,
    path: Annotated[
        str, typer.Option(metavar="NAME", help="With --monitor: the sensor or path, as in 1-8.")
    ] = "",
    channel: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="With --monitor: a column or an array, by name or number from 1. Repeatable.",
        ),
    ] = None,
    split: Annotated[
        int | None,
        typer.Option(
            min=2, metavar="N", help="With --monitor: cut each file into captures of N samples."
        ),
    ] = None,
    rows: Annotated[
        Literal["samples", "channels", "captures"],
        typer.Option(help="With --monitor: what the rows of an array are."),
    ] = "samples",
    crop: Annotated[
        str | None,
        typer.Option(metavar="START:STOP", help="With --monitor: the samples to keep, from 0."),
    ] = None,
    decimate: Annotated[
        int,
        typer.Option(
            min=1, metavar="N", help="With --monitor: filter, and divide the sample rate by N."
        ),
    ] = 1,
    scan: Annotated[
        bool,
        typer.Option("--scan", help="With --monitor: each channel is a path, named by its header."),
    ] = False,
    condition: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="With --monitor: the load or mode. Each has its own baseline."
        ),
    ] = None,
    speed: Annotated[
        float | None,
        typer.Option(metavar="NUMBER", help="With --monitor: the machine's speed, in any unit."),
    ] = None,
    options: ReadOptions,
) -> None:
    """Send test logs or signal captures to a running service.

    What the service already has is not added again, so a file is safe to send twice.
    """
    from tailwatch.cli.sending.captures import send_captures
    from tailwatch.cli.sending.files import send_files
    from tailwatch.cli.sending.folder import send_folder
    from tailwatch.client.captures import Destination
    from tailwatch.client.posting import Connection, ServiceError
    from tailwatch.formats.captures.cutting import Cutting

    if not source.strip() or "/" in source:
        fail(f'--source: expected a name with no "/", got {source!r}')
    if bool(files) == bool(watch):
        fail("give the files to send, or --watch FOLDER, but not both")
    if watch and monitor:
        fail("--watch follows test logs; give --monitor its files")
    cutting = Cutting(channel or (), rows, crop, decimate, split, scan)
    if (path or condition or speed is not None or cutting != Cutting()) and not monitor:
        fail(
            "--path, --channel, --split, --rows, --crop, --decimate, --scan, --condition and"
            " --speed go with --monitor"
        )
    try:
        with Connection(url, api_key, math.inf if watch else retry_s, _say_waiting) as client:
            if watch:
                send_folder(watch, pattern, settle_s, state, client, source, options)
            elif monitor:
                to = Destination(source, monitor, path, cutting, condition, speed)
                send_captures(files or [], client, to, options)
            else:
                send_files(files or [], client, source, options)
    except ServiceError as error:
        fail(printable(error))


def _say_waiting(cause: str) -> None:
    typer.echo(f"{printable(cause)}; trying again", err=True)
