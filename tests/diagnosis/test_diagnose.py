import csv
import gzip
import json
import re
from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from benchmarks.isolation import HEALTHY, causes, group, table_2
from tailwatch.diagnosis.diagnose import diagnose


def exact(size, mean, std):
    """Gaussian-looking values, in no order, with just this mean and sample deviation."""
    scores = np.random.default_rng(size).permutation(stats.norm.ppf((np.arange(size) + 0.5) / size))
    return mean + std * scores / scores.std(ddof=1)


def alone(values, lower=-1.0, upper=1.0, **options):
    return diagnose({"1": values}, lower, upper, **options)


def test_the_papers_table_2_is_reproduced():
    worn = np.r_[exact(67, 100e3, 10e3 / 11.4), exact(33, 92e3, 2e3 / 2.73)]
    result = diagnose({"1": worn, "2": exact(100, 100e3, 10e3 / 7.56)}, 90e3, 110e3)
    assert [(c.position, c.size, round(c.cpk, 2), c.faulty) for c in result.clusters] == [
        ("1", 67, 3.80, False),
        ("1", 33, 0.91, True),
        ("2", 100, 2.52, False),
    ]
    assert result.labels == {"1": [0] * 67 + [1] * 33, "2": [2] * 100}
    assert (result.fault, result.cause, result.faulty_positions) == (True, "equipment", ("1",))
    assert re.match(r"Position 1 has Cpk 0.9\d .* 33 .* position 2 is sound", result.evidence)


@pytest.mark.uncompiled
def test_five_tight_groups_are_five_clusters_and_no_fault():
    sizes = [13, 22, 13, 25, 27]
    values = np.concatenate([exact(n, 0.3 * k - 0.6, 0.012) for k, n in enumerate(sizes)])
    result = alone(np.random.default_rng(0).permutation(values))
    assert sorted(cluster.size for cluster in result.clusters) == sorted(sizes)
    assert not result.fault


@pytest.mark.parametrize("name", HEALTHY)
def test_healthy_windows_are_not_faults(name):
    assert causes(HEALTHY[name], 600, seed=7).count(None) >= 597


@pytest.mark.parametrize(
    ("scale", "offset"), [(1e-10, 0), (1e5, 1e7), (-1, 0), (1e300, 0), (1e-300, 0)]
)
def test_the_unit_changes_nothing(scale, offset):
    rng = np.random.default_rng(3)
    for _ in range(30):
        windows = dict(zip("12", table_2(rng), strict=True))
        plain = diagnose(windows, -1, 1)
        moved = {name: offset + scale * values for name, values in windows.items()}
        result = diagnose(moved, offset - abs(scale), offset + abs(scale))
        assert (result.cause, result.labels) == (plain.cause, plain.labels)
        assert [c.cpk for c in result.clusters] == pytest.approx([c.cpk for c in plain.clusters])


@pytest.mark.uncompiled
def test_cpk_is_one_sided_with_one_limit():
    values = exact(100, 10, 1)
    assert alone(values, None, 13).clusters[0].cpk == pytest.approx(1)
    assert alone(values, 4, None).clusters[0].cpk == pytest.approx(2)
    assert alone(values, np.float32(4), np.inf) == alone(values, 4, None)


@pytest.mark.parametrize(
    ("values", "lower", "upper", "reason", "fault"),
    [
        (exact(100, 5, 1), None, None, "no limits", False),
        ([0.1] * 100, 0.1, 1, "no spread", False),
        ([1.0] * 100, 1, 1, "no spread", False),
        ([2.0] * 100, 0, 1, "no spread", True),
        (exact(100, 5, 1), 5, 5, "equal limits", True),
        ([0, 1, 1] * 33, 0, 1, "too coarse", False),
        ([0, 1, 1] * 33, 0.5, 1.5, "too coarse", True),
        ([9.9e37] * 100, 90, 110, "over range", True),
        (np.geomspace(1e7, 1e9, 100) * np.resize([1, -1], 100) * 2, 1e5, None, "over range", False),
    ],
)
@pytest.mark.uncompiled
def test_a_cpk_that_would_mean_nothing_is_null_with_a_reason(values, lower, upper, reason, fault):
    result = alone(values, lower, upper)
    largest = max(result.clusters, key=lambda cluster: cluster.size)
    assert (largest.cpk, largest.reason, result.fault) == (None, reason, fault)


@pytest.mark.parametrize("wild", [1.2, -40.0, 9.9e37, -1.7e308])
@pytest.mark.parametrize("rest", [exact(100, 0, 0.1), np.zeros(100), exact(15, 0, 0.1)])
def test_one_bad_board_is_listed_and_two_are_a_fault(wild, rest):
    once = alone(np.r_[rest, wild])
    assert not once.fault
    assert [(c.size, c.outside) for c in once.clusters] == [(len(rest), 0), (1, 1)]
    assert alone(np.r_[wild, rest, wild]).fault
    assert alone(np.r_[-wild, rest, wild]).fault


@pytest.mark.uncompiled
def test_an_open_contact_hides_neither_two_lots_nor_a_fault():
    lots = np.r_[exact(50, -0.5, 0.05), exact(49, 0.5, 0.05), 1e300]
    assert [c.size for c in alone(lots, None, 1).clusters] == [50, 49, 1]
    assert alone(np.r_[exact(99, 0.7, 0.1), 1e37]).clusters[0].cpk == pytest.approx(1)


@pytest.mark.uncompiled
def test_the_target_and_the_least_cluster_size_decide():
    values = np.r_[exact(90, 0, 0.05), exact(10, 0.85, 0.05)]
    assert alone(values).fault
    assert not alone(values, min_cluster_size=11).fault
    assert not alone(values, cpk_target=0.9).fault


@pytest.mark.uncompiled
def test_a_wide_group_is_found_inside_a_narrow_one():
    values = np.random.default_rng(0).permutation(np.r_[exact(70, 0, 0.05), exact(30, 0, 0.37)])
    assert 1 / (3 * values.std()) > 1.5
    assert [c.cpk for c in alone(values).clusters if c.faulty] == [pytest.approx(0.9, abs=0.1)]


def test_a_position_can_have_limits_of_its_own():
    windows = {"1": exact(100, 0, 0.1), "2": exact(100, 5, 0.1)}
    assert diagnose(windows, -1, 1).faulty_positions == ("2",)
    assert not diagnose(windows, -1, 1, limits={"2": (4, None)}).fault


FINITE = st.floats(allow_nan=False, allow_infinity=False)
ANY_VALUE = FINITE | st.floats(-3, 3) | st.sampled_from([0.0, 1.0, 5e-324, 1.79e308, -1.79e308])
RUNS = st.lists(st.tuples(st.lists(ANY_VALUE, max_size=12), st.integers(1, 12)), max_size=3)
WINDOWS = RUNS.map(lambda runs: [value for values, times in runs for value in values * times])
PANELS = st.dictionaries(st.sampled_from(["", "1", "{2}"]), WINDOWS)


@pytest.mark.slow
@settings(max_examples=200)
@given(PANELS, PANELS, st.none() | ANY_VALUE, st.none() | ANY_VALUE, st.sampled_from([1, 10]))
def test_any_finite_values_give_a_consistent_json_result(positions, peer, lower, upper, least):
    if lower is not None and upper is not None and lower > upper:
        lower, upper = upper, lower
    result = diagnose(positions, lower, upper, peers={"b": peer}, min_cluster_size=least)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False)) == result.to_dict()
    assert result.fault == (result.cause is not None) == any(c.faulty for c in result.clusters)
    assert not re.search(r"\b(nan|inf|None)\b", result.evidence)
    for index, cluster in enumerate(result.clusters):
        assert result.labels[cluster.position].count(index) == cluster.size > 0
        assert (cluster.cpk is None) == (cluster.reason is not None)
    assert sum(c.size for c in result.clusters) == sum(map(len, positions.values()))


def test_the_longest_window_is_judged():
    rng = np.random.default_rng(0)
    result = alone(np.r_[group(rng, 9_900, 3), group(rng, 100, 0.8, 0.6)])
    assert [c.size for c in result.clusters if c.faulty] == [pytest.approx(100, abs=5)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"positions": {"1": [1, np.nan]}}, r"positions\['1'\]\[1\]: expected a finite .* nan"),
        ({"positions": {"1": ["a"]}}, r"positions\['1'\]: expected a list of numbers"),
        ({"positions": {"1": [[1]]}}, r"got shape \(1, 1\)"),
        ({"positions": {"1": np.zeros(10_001)}}, "at most 10,000 values, got 10,001"),
        ({"positions": [1, 2]}, "positions: expected a mapping"),
        ({"peers": {"b": {"1": [np.inf]}}}, r"peers\['b'\]\['1'\]\[0\]"),
        ({"lower": 2, "upper": 1}, "lower: expected at most the upper limit 1.0, got 2.0"),
        ({"upper": "1"}, "upper: expected a finite number or None, got '1'"),
        ({"upper": 10**400}, "upper: expected a finite number"),
        ({"limits": {"1": (2, 1)}}, r"limits\['1'\].lower"),
        ({"cpk_target": 0}, "cpk_target: expected a positive number, got 0"),
        ({"min_cluster_size": 2.5}, "min_cluster_size: expected a whole number"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        diagnose(**{"positions": {"1": [1.0]}} | arguments)


def test_a_real_wafer_lot_has_faults_only_where_dies_fail_or_crowd_a_limit(shared_data):
    streams = defaultdict(list)
    with gzip.open(shared_data / "wafer-lot2.csv.gz", "rt") as file:
        for row in csv.DictReader(file):
            limits = [float(row[side]) if row[side] else None for side in ("lower", "upper")]
            streams[row["test"].split()[0], *limits].append(float(row["value"]))
    faulty = {
        test
        for (test, lower, upper), values in streams.items()
        for end in range(100, len(values), 10)
        if alone(values[end - 100 : end], lower, upper).fault
    }
    assert faulty == {"1000", "1140", "1170", "1190", "1210", "1220", "1400", "1550"}
