"""A source's settings on the command line, for the commands that run the engine with no server."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tailwatch.cli.failure import fail
from tailwatch.cli.files import problem
from tailwatch.cli.output.terminal import printable

if TYPE_CHECKING:
    from tailwatch.engine.settings import Settings

_MAX_FILE_BYTES = 2**20
# Each setting: its type on the command line, its placeholder and its help.
_FLAGS: dict[str, tuple[Any, str, str]] = {
    "risk": (float, "R", "The false-alarm rate on each watched side, as in 0.001."),
    "level": (float, "Q", "The quantile where the tail starts. By default it follows the risk."),
    "max_peaks": (int, "N", "How many extreme values each tail is fitted to, at most."),
    "sides": (str, "both|upper|lower", "The sides to watch."),
    "drift_window": (int, "N", "Follow drift, by the mean of this many values (DSPOT). 0 is off."),
    "calibration_size": (int, "N", "How many values a stream learns from before it can alarm."),
    "min_deviation": (float, "X", "The least distance from the usual level that alarms."),
    "hold_thresholds": (bool, "", "Keep the old thresholds after a lasting shift."),
    "window_size": (int, "N", "How many values stage two judges at a time."),
    "cpk_target": (float, "CPK", "A cluster of values with a lower Cpk is faulty."),
    "min_cluster_size": (int, "N", "The fewest values whose Cpk is believed."),
}
_FILE = typer.Option(
    "--settings",
    metavar="FILE",
    help="A JSON file of settings, as the API takes them. Flags win over it.",
)


def with_setting_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command a flag for each setting, in place of its parameter `settings`."""

    @functools.wraps(command)
    def run(settings_file: Path | None, **arguments: Any) -> None:
        flags = {name: arguments.pop(name) for name in _FLAGS}
        given = {name: value for name, value in flags.items() if value is not None}
        command(**arguments, settings=_settings(settings_file, given))

    added = {
        name: Annotated[kind | None, typer.Option(metavar=placeholder or None, help=text)]
        for name, (kind, placeholder, text) in _FLAGS.items()
    } | {"settings_file": Annotated[Path | None, _FILE]}
    signature = inspect.signature(command)
    parameters = [p for p in signature.parameters.values() if p.name != "settings"] + [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in added.items()
    ]
    run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _settings(path: Path | None, flags: dict[str, Any]) -> "Settings":
    import msgspec

    from tailwatch.engine.settings import Settings, SourceSettings
    from tailwatch.formats.json_body import BodyError, decode

    choices = SourceSettings()
    if path:
        try:
            with path.open("rb") as file:
                data = file.read(_MAX_FILE_BYTES + 1)
            if len(data) > _MAX_FILE_BYTES:
                raise BodyError("--settings", f"expected at most {_MAX_FILE_BYTES:,} bytes")
            choices = decode(data, msgspec.json.Decoder(SourceSettings))
        except (OSError, BodyError) as error:
            fail(problem(path, error))
    try:
        return Settings().changed(msgspec.structs.replace(choices, **flags))
    except BodyError as error:
        fail(printable(error))
