import dataclasses
from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tailwatch.source.entries import Measurements, NewSettings
from tailwatch.source.state import SourceState
from tailwatch.streams import history_views
from tests.reports import TIME, panels


def measure(state, values, hours=0, **rest):
    report = dataclasses.replace(panels(values, **rest), time=TIME + timedelta(hours=hours))
    state.apply(Measurements.of(report, 0))


def buckets(state, by):
    return history_views.buckets(state.table, 0, by, state.lots)


@given(st.lists(st.tuples(st.sampled_from("ABC"), st.integers(0, 9)), min_size=1, max_size=12))
def test_a_summary_is_that_of_its_values_in_whatever_order_lots_and_hours_come(reports):
    state, rng, by_lot = SourceState("a"), np.random.default_rng(0), {}
    for lot, hour in reports:
        values = rng.normal(1e6, 0.01, 20)
        measure(state, values, hour, lot=lot, lower=1e6 - 0.02, upper=1e6 + 1)
        by_lot[lot] = np.r_[by_lot.get(lot, []), values]
    assert {bucket.key for bucket in buckets(state, "lot")} == set(by_lot)
    for bucket in buckets(state, "lot"):
        own = by_lot[bucket.key]
        assert (bucket.count, bucket.min, bucket.max) == (len(own), own.min(), own.max())
        assert bucket.failures == np.count_nonzero(own < 1e6 - 0.02)
        assert (bucket.mean - 1e6, bucket.std) == pytest.approx(
            (own.mean() - 1e6, own.std(ddof=1)), abs=1e-7
        )
        assert bucket.cpk == pytest.approx((own.mean() - 1e6 + 0.02) / 3 / bucket.std, rel=1e-4)
    assert len(buckets(state, "hour")) == len({hour for _, hour in reports})
    assert [bucket.count for bucket in buckets(state, "day")] == [20 * len(reports)]


@pytest.mark.uncompiled
def test_history_reaches_back_30_days_and_30_lots_until_it_is_told_otherwise():
    state = SourceState("a")
    for day in range(40):
        measure(state, [1.0, 2.0], 24 * day, lot=f"L{day}")
    assert [bucket.key for bucket in buckets(state, "lot")][-30:] == [
        f"L{n}" for n in range(10, 40)
    ]
    assert 30 <= len(buckets(state, "day")) <= 31
    state.apply(NewSettings({"history_lots": 3}))
    assert [bucket.key for bucket in buckets(state, "lot")] == ["L37", "L38", "L39"]
