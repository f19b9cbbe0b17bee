"""How a setting is defined.

A field of `Tuning` or `Policy` that is made by `setting` is the whole definition. Its check, its
place in each stream's record, its JSON field, its flag and its input in the dashboard follow.
"""

import dataclasses
from typing import Any

from tailwatch.parameters import choice, integer, number, refusal


@dataclasses.dataclass(frozen=True)
class Setting:
    """`choices` gives a label for each value that a switch or a word may have."""

    kind: type
    default: Any
    label: str
    help: str
    bounds: tuple[float, float] = (0, 0)
    choices: dict[Any, str] | None = None
    group: str = "Alarms"  # where the dashboard shows it
    per_source: bool = False  # no override can change it

    def checked(self, name: str, value: object) -> object:
        if value is None and self.default is None:
            return None
        if self.kind is bool:
            if not isinstance(value, bool):
                raise refusal(name, "true or false", value)
            return value
        if self.choices:
            return choice(name, value, list(self.choices))
        if self.kind is float:
            return number(name, value, *self.bounds)
        return integer(name, value, int(self.bounds[0]), int(self.bounds[1]))


def setting(kind: type, default: Any, label: str, help: str, **rest: Any) -> Any:
    definition = Setting(kind, default, label, help, **rest)
    return dataclasses.field(default=default, metadata={"setting": definition})


def settings_of(cls: Any) -> dict[str, Setting]:
    return {field.name: field.metadata["setting"] for field in dataclasses.fields(cls)}


def record_fields(settings: dict[str, Setting]) -> list[tuple[str, str]]:
    """Where compiled code finds the settings that are always a number or a switch."""
    types = {float: "<f8", int: "<i4", bool: "<i4"}
    return [
        (name, types[one.kind])
        for name, one in settings.items()
        if one.kind in types and one.default is not None and not one.per_source
    ]
