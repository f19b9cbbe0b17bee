"""The library's results, which have the same fields as the HTTP API's."""

from typing import Any

import msgspec


class Record(dict[str, Any]):
    """A plain dict, for pandas and JSON, whose keys can also be read as attributes."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"there is no field {name!r}, only {', '.join(self)}")
        return self[name]

    def __dir__(self) -> list[str]:
        return [*self, *super().__dir__()]


def plain(content: object) -> Any:
    """As it would come from the service, with a `Record` for each object."""
    return _records(msgspec.json.decode(msgspec.json.encode(content)))


def _records(content: object) -> object:
    if isinstance(content, dict):
        return Record({name: _records(item) for name, item in content.items()})
    return list(map(_records, content)) if isinstance(content, list) else content
