"""`replay` of a wide table, beside the csv module and `float` alone."""

import csv
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import tailwatch
from benchmarks.figures import figure, heading

ROWS, TESTS, ROUNDS = 40_000, 13, 5


def write(path, rows):
    """A serial on each row, so that each is a part and a report of its own."""
    values = np.random.default_rng(0).normal(np.arange(TESTS) + 10, 0.1, (rows, TESTS))
    lines = [",".join(["serial", *(f"T{n}" for n in range(TESTS))])]
    lines += [f"SN{n:07}," + ",".join(f"{x:.3f}" for x in row) for n, row in enumerate(values)]
    path.write_text("\n".join(lines) + "\n")
    return path


def plain_pass(path):
    with path.open(newline="") as file:
        rows = csv.reader(file)
        next(rows)
        return [[float(cell) for cell in row[1:]] for row in rows]


def command(path):
    subprocess.run(
        [sys.executable, "-m", "tailwatch", "replay", path], check=True, capture_output=True
    )


def seconds(work, path):
    began = time.perf_counter()
    work(path)
    return time.perf_counter() - began


def main():
    heading("Replay of a simulated table of 40,000 rows and 13 tests")
    with tempfile.TemporaryDirectory() as folder:
        path, small = write(Path(folder, "line.csv"), ROWS), write(Path(folder, "few.csv"), 400)
        tailwatch.replay(small)
        times = [
            (seconds(plain_pass, path), seconds(tailwatch.replay, path)) for _ in range(ROUNDS)
        ]
        plain, replay = np.array(times).T
        figure("the csv module and float", np.median(plain), "s")
        figure("tailwatch.replay", np.median(replay), "s")
        figure("one over the other", np.median(replay / plain), "x", at_most=10)
        figure("the command, from its start to its end", seconds(command, path), "s")
        figure(
            "the command on 400 rows, which is nearly all start-up", seconds(command, small), "s"
        )


if __name__ == "__main__":
    main()
