"""With the compiler off, as under a debugger, both stages give the same verdicts."""

import json
import os
import subprocess
import sys

import pytest

from tailwatch.formats.body import encode_report
from tailwatch.simulation.line import Line


@pytest.mark.slow
def test_both_stages_give_the_same_verdicts_with_the_compiler_off(tmp_path):
    line = Line(tests=4, panels=220, faults=3, first_fault_panel=70, sources=("a",), seed=2)
    log = tmp_path / "line.jsonl"
    log.write_bytes(b"\n".join(encode_report(report) for _, report in line))

    def verdicts(disable_jit):
        flags = "--json", "--calibration-size", "50", "--window-size", "30"
        done = subprocess.run(
            [sys.executable, "-W", "error", "-m", "tailwatch", "replay", log, *flags],
            env=os.environ | {"NUMBA_DISABLE_JIT": disable_jit},
            capture_output=True,
            check=True,
        )
        found = json.loads(done.stdout)
        for fault in found["faults"]:
            fault["cpk"] = fault["cpk"] and round(fault["cpk"], 4)
        return [(alarm["id"], alarm["side"]) for alarm in found["alarms"]], found["faults"]

    alarms, faults = verdicts("0")
    assert len(alarms) > 20
    assert len(faults) >= 2
    assert verdicts("1") == (alarms, faults)
