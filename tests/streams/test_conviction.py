"""A capability fault opens on confidence. benchmarks/incidents.py has the rates in full."""

import numpy as np
import pytest

from benchmarks import cases, incidents
from tailwatch.diagnosis.evidence import cpk_text


@pytest.mark.slow
@pytest.mark.parametrize(("positions", "tests"), [(1, 100), (16, 8)])
def test_sound_tests_near_the_target_seldom_fault(positions, tests):
    run = cases.capable(np.random.default_rng(1), 1.5, 500, positions, tests).replay()
    # At the promised rate, three come less than once in ten times.
    assert len(run.faults) <= 2


@pytest.mark.slow
@pytest.mark.parametrize(("cpk", "parts", "share"), [(1.1, 400, 0.95), (0.7, 20, 0.9)])
def test_an_incapable_test_is_found_and_stays_one_fault(cpk, parts, share):
    run = cases.capable(np.random.default_rng(0), cpk, 2 * parts, tests=50)
    assert incidents.found_within(run, 0, parts) >= share
    assert len(run.faults) == len({fault.test for fault in run.faults})


def test_a_lower_limit_of_zero_on_a_leakage_is_no_fault():
    assert (
        cases.Run(abs(cases.noise(np.random.default_rng(0), 500, 1, 20)), 0, 30).replay().faults
        == []
    )


def test_a_code_with_several_levels_is_not_convicted_again_and_again():
    codes = np.random.default_rng(0).choice(
        [1.0, 8, 9, 10, 14], (1500, 1, 1), p=[0.4, 0.1, 0.1, 0.1, 0.3]
    )
    assert len(cases.Run(codes, -1, 17).replay().faults) <= 1


def test_the_evidence_gives_the_figure_that_convicted():
    run = cases.capable(np.random.default_rng(0), 0.6, 300, tests=5)
    assert run.replay(cpk_target=0.1).faults[0].evidence.count("values outside the limits") == 1
    assert all("Cpk" not in fault.evidence for fault in run.faults)
    for fault in run.replay().faults:
        assert f"Cpk {cpk_text(fault.cpk)} (target 1.3)" in fault.evidence
