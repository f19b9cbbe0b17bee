from benchmarks.soak import soak


def test_kills_of_replicas_and_redis_change_no_result(servers):
    totals, differing = soak(servers, testers=2, tests=30, panels=300, kills=3, replicas=2)
    assert totals["values"] == 2 * 60 * 300
    assert min(totals.values()) > 0
    assert set(differing.values()) == {0}, differing
