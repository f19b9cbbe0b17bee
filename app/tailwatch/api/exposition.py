"""Prometheus's text format, by the line.

The client library renders a family in one piece, and one with thousands of series would hold up
every report meanwhile.
"""

from typing import NamedTuple


class Family(NamedTuple):
    name: str
    help: str


def heading(family: Family) -> str:
    name, kind = (
        f"tailwatch_{family.name}",
        "counter" if family.name.endswith("_total") else "gauge",
    )
    return f"# HELP {name} {family.help}\n# TYPE {name} {kind}\n"


def labels(**texts: str) -> str:
    return ",".join([f'{name}="{_escaped(text)}"' for name, text in texts.items()])


def _escaped(text: str) -> str:
    return text.replace("\\", r"\\").replace('"', r"\"").replace("\n", r"\n")
