import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

from benchmarks.isolation import FAULTY, HEALTHY
from tailwatch.diagnosis.diagnose import diagnose
from tailwatch.diagnosis.overall import overall_cpk
from tailwatch.diagnosis.screen import is_faulty, screen

SCRIPT = """
import pickle, sys
from tests.diagnosis.test_uncompiled import verdicts
pickle.dump(list(map(verdicts, pickle.load(sys.stdin.buffer))), sys.stdout.buffer)
"""


def verdicts(windows):
    result = diagnose({str(i): values for i, values in enumerate(windows)}, -1, 1)
    return (
        result.cause,
        result.evidence,
        screen(windows[0], -1.0, 1.0, 1.3),
        is_faulty(windows[0], -1.0, 1.0, 1.3, 10),
        overall_cpk(windows[0].copy(), -1.0, 1.0),
    )


@pytest.mark.slow
def test_verdicts_and_their_types_are_the_same_with_the_compiler_off(pytestconfig):
    rng = np.random.default_rng(0)
    shapes = [shape for shape, _ in FAULTY.values()] + list(HEALTHY.values())
    panels = [shape(rng) for shape in shapes]
    for size in 5e-324, 1e-310, 1e200, 1.7e308:
        panels.append([size * rng.uniform(-1, 1, 20) for _ in range(2)])
    result = subprocess.run(
        [sys.executable, "-c", SCRIPT],
        input=pickle.dumps(panels),
        capture_output=True,
        cwd=pytestconfig.rootpath,
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
    )
    assert result.returncode == 0, result.stderr.decode()
    for windows, found in zip(panels, pickle.loads(result.stdout), strict=True):
        expected = verdicts(windows)
        assert found == pytest.approx(expected, nan_ok=True)
        assert list(map(type, found)) == list(map(type, expected))
