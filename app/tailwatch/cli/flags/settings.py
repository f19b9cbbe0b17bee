"""A source's settings on the command line, for the commands that work with no server."""

import functools
import inspect
from collections.abc import Callable, Collection
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tailwatch.cli.failure import fail
from tailwatch.cli.files import problem
from tailwatch.cli.output.terminal import printable
from tailwatch.setting import Setting
from tailwatch.streams.policy import SETTINGS

if TYPE_CHECKING:
    from tailwatch.source.settings import Settings

_MAX_FILE_BYTES = 2**20
_FILE = typer.Option(
    "--settings",
    metavar="FILE",
    help="A JSON file of settings, as the API takes them. Flags win over it.",
)


def with_setting_flags(
    command: Callable[..., None], names: Collection[str] = SETTINGS
) -> Callable[..., None]:
    """Give a command a flag for each of these settings, in place of its parameter `settings`."""

    @functools.wraps(command)
    def run(settings_file: Path | None, **arguments: Any) -> None:
        flags = {name: arguments.pop(name) for name in names}
        given = {name: value for name, value in flags.items() if value is not None}
        command(**arguments, settings=_settings(settings_file, given))

    added = {
        name: Annotated[one.kind | None, typer.Option(metavar=_placeholder(one), help=one.help)]
        for name, one in SETTINGS.items()
        if name in names
    } | {"settings_file": Annotated[Path | None, _FILE]}
    signature = inspect.signature(command)
    parameters = [p for p in signature.parameters.values() if p.name != "settings"] + [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in added.items()
    ]
    run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _placeholder(setting: Setting) -> str | None:
    if setting.kind is str:
        return "|".join(setting.choices or ())
    return {int: "N", float: "X"}.get(setting.kind)


def _settings(path: Path | None, flags: dict[str, Any]) -> "Settings":
    import msgspec

    from tailwatch.formats.json_body import BodyError, decode
    from tailwatch.source.settings import Settings, SourceSettings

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
