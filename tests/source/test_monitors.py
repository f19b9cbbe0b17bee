import numpy as np
import pytest

from tailwatch.signals.hankel import HankelTest
from tailwatch.simulation.chain import record
from tailwatch.source import monitors
from tailwatch.source.entries import Captures, NewMonitor, pack_entry, unpack_entry
from tailwatch.source.state import SourceState

SCRIPT = {"method": "hankel", "sample_rate": 50, "baseline_size": 1}
# As the first release wrote that script's request out.
STORED = SCRIPT | {
    "risk": 1e-3,
    "order": None,
    "lags": None,
    "residual": "normalised",
    "sensitivity": "poles",
}


def test_a_monitor_from_before_the_variants_keeps_its_method_and_survives_its_script():
    first, second = (record(np.random.default_rng(seed), 4000) for seed in range(2))
    state = SourceState("bridge")
    state.apply(NewMonitor("deck", STORED))
    state.apply(Captures(None, 0.0, "deck", {"": first}))
    state.apply(NewMonitor("deck", monitors.complete(SCRIPT, STORED)))
    paper = HankelTest(sample_rate=50, variant="paper", tail="frozen").fit([first])
    assert state.apply(Captures(None, 1.0, "deck", {"": second})).verdicts == {
        "": paper.step(second)
    }


@pytest.mark.parametrize("change", [{"variant": "field"}, {"risk": 0.01}])
def test_other_parameters_give_it_all_of_todays_defaults(change):
    assert monitors.complete(SCRIPT | change, STORED) == monitors.complete(SCRIPT | change)
    assert monitors.complete(SCRIPT | change)["tail"] == "streaming"


def test_the_log_keeps_a_captures_speed():
    entry = Captures("a", 1.0, "m", {"": np.arange(3.0)}, 29.5)
    assert unpack_entry(pack_entry(entry)).speed == 29.5
