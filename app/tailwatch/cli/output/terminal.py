"""Plain text that fits a terminal, and JSON that fits any."""

import json
import shutil
import textwrap
from collections.abc import Iterable, Sequence

import typer

_NARROWEST, _WIDEST = 60, 120
_GAP = "  "


def printable(text: object) -> str:
    """Text from a file, a file name or a server, with nothing that a terminal would obey."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def print_lines(lines: Iterable[str]) -> None:
    for line in lines:
        typer.echo(line)


def print_json(document: object) -> None:
    """In ASCII, so that no name can hold a terminal's control characters."""
    import msgspec

    typer.echo(json.dumps(msgspec.json.decode(msgspec.json.encode(document)), indent=2))


def paragraph(text: str, first: str = "", rest: str | None = None) -> list[str]:
    return textwrap.wrap(
        printable(text),
        _width(),
        initial_indent=first,
        subsequent_indent=first if rest is None else rest,
        break_on_hyphens=False,
    )


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> list[str]:
    """The first column is a name, folded where it does not fit. The others are set to the right."""
    from rich.cells import cell_len, chop_cells, set_cell_size

    cells = [[printable(cell) for cell in row] for row in (header, *rows)]
    longest, *widths = (max(map(cell_len, column)) for column in zip(*cells, strict=True))
    room = min(longest, max(_width() - len(_GAP) * len(header) - sum(widths), 12))
    lines = []
    for name, *figures in cells:
        head, *tail = chop_cells(name, room) or [""]
        aligned = (" " * (w - cell_len(f)) + f for f, w in zip(figures, widths, strict=True))
        lines.append(_GAP.join(["", set_cell_size(head, room), *aligned]).rstrip())
        lines += [_GAP + piece for piece in tail]
    return lines


def _width() -> int:
    return min(max(shutil.get_terminal_size((100, 24)).columns, _NARROWEST), _WIDEST)
