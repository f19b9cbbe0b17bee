import numpy as np
import pytest
from scipy import linalg, signal

from tailwatch.simulation.bumper_chain import SAMPLE_RATE, record


def test_the_rig_resonates_where_the_papers_masses_and_springs_say():
    stretch = np.diff(np.eye(8), axis=0)
    squares = linalg.eigvalsh(56_700 * stretch.T @ stretch, np.diag([0.5593] + [0.4194] * 7))
    last_mass = record(np.random.default_rng(0), 7.0, samples=32_768)[:, 7]
    frequencies, power = signal.welch(last_mass, SAMPLE_RATE, nperseg=1024)
    for mode in np.sqrt(squares[1:5]) / (2 * np.pi):
        near = np.abs(frequencies - mode) < 6
        assert frequencies[near][power[near].argmax()] == pytest.approx(mode, abs=1)


def test_a_bumper_changes_a_record_only_if_it_is_reached():
    def rig(*bumper, **settings):
        return record(np.random.default_rng(0), 5.0, *bumper, samples=512, **settings)

    assert np.array_equal(rig(4, clearance_m=1.0), rig())
    assert not np.allclose(rig(4), rig(), atol=1)
    with pytest.raises(ValueError, match="bumper: expected 0 to 6"):
        rig(7)
