import pytest

from benchmarks import soak

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("rig", [soak.cluster, soak.embedded])
def test_kills_full_disks_and_power_cuts_change_no_result(servers, rig):
    totals, differing = soak.soak(*rig(servers, 30), testers=2, tests=30, panels=240, rounds=1)
    assert totals["values"] == 2 * 60 * 240
    assert min(totals.values()) > 0
    assert set(differing.values()) == {0}, differing
