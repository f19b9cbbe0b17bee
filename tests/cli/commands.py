"""Runs a command in this process, and writes a table for it to read."""

import numpy as np
from typer.testing import CliRunner

from tailwatch.cli.main import app


def run(*arguments, stdin=None, columns=80, **variables):
    variables["COLUMNS"] = str(columns)
    return CliRunner().invoke(app, list(map(str, arguments)), input=stdin, env=variables)


def write(path, name="R1", panels=700):
    """Two tests on two positions. The first test's first probe is worn for 100 panels."""
    values = np.random.default_rng(0).normal(size=(panels, 2, 2))
    values[400:500, 0, 0] += 7
    rows = [
        f"2026-03-04T{panel // 60:02}:{panel % 60:02}:00Z,{position + 1},{test},{value},-9,9"
        for panel in range(panels)
        for position in range(2)
        for test, value in zip((name, "C2"), values[panel, position], strict=True)
    ]
    path.write_text("\n".join(["time,position,test,value,lower,upper", *rows]), encoding="utf-8")
    return path
