"""Fetches a source's values from a service's archive."""

from collections.abc import Mapping
from typing import BinaryIO
from urllib.parse import urlencode

from tailwatch.client.posting import Connection, source_path


def download(
    service: Connection, source: str, kind: str, filters: Mapping[str, str | None], file: BinaryIO
) -> str:
    """Write the values as a `kind` of file. Returns what the archive lacks of them, or ""."""
    query = urlencode({name: text for name, text in filters.items() if text is not None})
    headers = service.download(f"{source_path(source)}/values.{kind}?{query}", file)
    return str(headers.get("Tailwatch-Warning", ""))
