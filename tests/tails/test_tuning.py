import subprocess
import sys

import pytest

from tailwatch.tails.tuning import Tuning


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("risk", 0),
        ("risk", 0.5),
        ("risk", float("nan")),
        ("risk", "0.001"),
        ("risk", None),
        ("level", 1.0),
        ("max_peaks", 3),
        ("max_peaks", 200.5),
        ("max_peaks", 10**400),
        ("sides", "left"),
        ("drift_window", -1),
        ("drift_window", True),
        ("calibration_size", 5),
        ("min_deviation", float("inf")),
        ("hold_thresholds", "no"),
    ],
)
def test_a_bad_setting_is_named(name, value):
    with pytest.raises(ValueError, match=f"^{name}: expected .*, got "):
        Tuning(**{name: value})


def test_a_risk_must_be_rarer_than_a_peak():
    with pytest.raises(ValueError, match=r"risk: expected less than 1 - level \(0.02\), got 0.02"):
        Tuning(risk=0.02, level=0.98)


@pytest.mark.parametrize("risk", [1e-12, 1e-3, 0.01, 0.05, 0.1])
def test_the_automatic_level_suits_any_risk(risk):
    assert Tuning(risk=risk).peak_share > 2 * risk


def test_settings_can_be_checked_without_loading_the_compiler():
    code = "import sys, tailwatch.tails.tuning; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
