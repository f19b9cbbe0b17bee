import numpy as np
import pytest

from benchmarks.isolation import FAULTY, ONCE_FOUND, causes, group
from tailwatch.diagnosis.diagnose import diagnose


@pytest.fixture
def window():
    """A sound window whose last values come from a bad reel."""
    rng = np.random.default_rng(11)
    return lambda bad=0: np.r_[group(rng, 100 - bad, 3), group(rng, bad, 0.8, 0.7)]


@pytest.mark.parametrize("name", FAULTY)
def test_the_papers_two_kinds_of_fault_get_their_cause(name):
    shape, cause = FAULTY[name]
    assert causes(shape, 400, seed=7).count(cause) >= 380


@pytest.mark.parametrize("name", ONCE_FOUND)
def test_the_cause_is_right_while_a_fault_is_only_just_visible(name):
    shape, cause = ONCE_FOUND[name]
    found = [called for called in causes(shape, 400, seed=7) if called]
    assert len(found) > 100
    assert found.count(cause) >= 0.95 * len(found)


@pytest.mark.parametrize("others", [{}, {"2": []}, {"2": [0.0, 0.1]}])
def test_with_nothing_to_compare_the_cause_is_undetermined(window, others):
    result = diagnose({"1": window(40)} | others, -1, 1, peers={"ict-2": others})
    assert result.cause == "undetermined"
    assert "no other position or source" in result.evidence


@pytest.mark.parametrize("positions", ["1", "12"])
@pytest.mark.parametrize(("theirs", "cause"), [(0, "equipment"), (4, "batch"), (60, "batch")])
def test_another_source_on_the_same_lot_tells_tester_from_batch(window, positions, theirs, cause):
    peer = {name: window(theirs) for name in positions}
    result = diagnose({name: window(30) for name in positions}, -1, 1, peers={"ict-2": peer})
    assert result.cause == cause
    assert "ict-2" in result.evidence


def test_a_source_that_may_not_have_reached_the_bad_parts_clears_nothing(window):
    failing = {name: np.r_[window(), 1.2, 1.3, 1.25] for name in "12"}
    result = diagnose(failing, -1, 1, peers={"ict-2": {"1": window(), "2": window()}})
    assert result.cause == "undetermined"


def test_two_worn_probes_of_three_are_equipment(window):
    result = diagnose({"1": window(40), "2": window(40), "3": window()}, -1, 1)
    assert (result.cause, result.faulty_positions) == ("equipment", ("1", "2"))


def test_a_sound_change_of_lot_does_not_pass_for_the_fault(window):
    rng = np.random.default_rng(0)
    moved = np.r_[group(rng, 60, 4, -0.2), group(rng, 40, 3, 0.3)]
    assert diagnose({"1": window(40), "2": moved}, -1, 1).cause == "equipment"


def test_repeated_open_contacts_on_one_position_are_equipment(window):
    opens = window()
    opens[[20, 60, 99]] = 9.9e37
    result = diagnose({"1": opens, "2": window()}, -1, 1)
    assert result.cause == "equipment"
    assert "3 of its last 100 values over range" in result.evidence
