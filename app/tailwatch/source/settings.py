"""A source's settings, and which of them hold for a test."""

from fnmatch import fnmatchcase
from typing import TYPE_CHECKING, Annotated, Any

import msgspec
from msgspec import UNSET, Meta, Struct, UnsetType

from tailwatch.formats.body import Name, Number
from tailwatch.formats.json_body import BodyError
from tailwatch.streams.policy import SETTINGS, Policy

MAX_OVERRIDES = 200
# A source that formats 1 and 2 stored keeps the defaults that it had.
FORMER_DEFAULTS = {"shift_sigmas": 6.0}


def _json_field(name: str) -> tuple[str, Any, Any]:
    """The schema says all that the dashboard needs to draw the setting's input."""
    one = SETTINGS[name]
    form: dict[str, Any] = {"x-group": one.group, "x-per-source": one.per_source}
    if one.choices:
        form["x-choices"] = {str(value).lower(): label for value, label in one.choices.items()}
    kind: Any = Number if one.kind is float else one.kind
    meta = Meta(title=one.label, description=one.help, extra_json_schema=form)
    return name, Annotated[kind | UnsetType | None, meta], UNSET


if TYPE_CHECKING:
    Choices = Struct
else:
    Choices = msgspec.defstruct(
        "Choices", list(map(_json_field, SETTINGS)), forbid_unknown_fields=True, kw_only=True
    )


class Override(Choices, kw_only=True):
    """Settings for the tests whose name fits `pattern`: * is any text and ? is one character."""

    pattern: Name


class SourceSettings(Choices, kw_only=True):
    """In a PUT, a setting left out stays as it is, and null gives it its default.

    The first override that fits a test's name holds for it.
    """

    overrides: list[Override] | UnsetType | None = UNSET


_DEFAULTS: dict[str, Any] = {name: one.default for name, one in SETTINGS.items()}


def _policy(values: dict[str, Any], prefix: str = "") -> Policy:
    try:
        return Policy(**{name: values[name] for name in SETTINGS})
    except ValueError as error:
        raise BodyError.of(error, prefix) from None


class Settings:
    """Checked settings. `document` holds every one of them, as JSON types."""

    def __init__(self, document: dict[str, Any] | None = None) -> None:
        self.document: dict[str, Any] = _DEFAULTS | {"overrides": []} | (document or {})
        overrides = self.document["overrides"]
        if len(overrides) > MAX_OVERRIDES:
            raise BodyError("overrides", f"expected at most {MAX_OVERRIDES}, got {len(overrides)}")
        for at, override in enumerate(overrides):
            for name in _given(override):
                if name in SETTINGS and SETTINGS[name].per_source:
                    raise BodyError(f"overrides[{at}].{name}", "holds for the whole source")
        self.general = _policy(self.document)
        # Test names hold brackets, as in D[3], so they stand for themselves.
        self._special = [
            (
                override["pattern"].replace("[", "[[]"),
                _policy(self.document | _given(override), f"overrides[{at}]."),
            )
            for at, override in enumerate(overrides)
        ]

    def changed(self, change: SourceSettings) -> "Settings":
        return Settings(_given(self.document | msgspec.to_builtins(change)))

    def policy(self, test: str) -> Policy:
        fitting = (policy for pattern, policy in self._special if fnmatchcase(test, pattern))
        return next(fitting, self.general)


def _given(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}
