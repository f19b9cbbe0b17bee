import io
import math

import numpy as np
import pytest

import tailwatch
from tailwatch.formats.errors import TooLargeError
from tailwatch.formats.options import ReadOptions
from tailwatch.library.columns import as_lists, reports_of
from tailwatch.screening.gathering import Bounds, Gathering
from tailwatch.source.entries import Measurements
from tests.lots import AT_ODDS, FAILED, FAR, lot_columns, lot_values, wafer_file

ODD = [f"S{FAR}", f"S{AT_ODDS}"]


def outliers(table, **settings):
    items = tailwatch.screen(table, **settings)
    return sorted(one.serial for one in items if one.result == "outlier")


def rows_of(columns):
    lists = as_lists(columns)
    return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]


def test_outliers_come_first_and_near_misses_fill_the_list():
    items = tailwatch.screen(lot_columns())
    assert [one.result for one in items] == ["outlier"] * 2 + ["pass"] * 6
    assert sorted(one.serial for one in items[:2]) == ODD
    scores = [one.score for one in items]
    assert scores == sorted(scores, reverse=True)
    assert scores[1] > -math.log(1e-3) > scores[2]
    assert tailwatch.screen(lot_columns(), top=0) == items[:2]
    everyone = [one.serial for one in tailwatch.screen(lot_columns(), top=1000)]
    assert (len(everyone), f"S{FAILED}" in everyone) == (199, False)
    assert len(outliers(lot_columns(), part_risk=0.1)) > 8


def test_the_reason_says_whether_a_value_is_far_by_itself_or_beside_the_others():
    far, at_odds = sorted(tailwatch.screen(lot_columns(), top=0), key=lambda one: one.number)
    assert (far.tests, sorted(at_odds.tests)) == (["C"], ["A", "B"])
    assert far.reason.startswith("C reads 14 V, which is far by itself: 1")
    assert "sigmas above its lot's mean" in far.reason
    assert "not far by itself" in at_odds.reason
    assert at_odds.reason.endswith("from what the part's other values predict.")


def test_each_lot_is_judged_by_itself_and_a_small_one_is_named(caplog):
    moved = lot_values(seed=1) / 10 + 20
    rows = rows_of(lot_columns(lot="L1")) + rows_of(lot_columns(moved, "T", lot="L2"))
    rows += rows_of(lot_columns(moved[:10], "U", lot="L3"))
    found = {(one.lot, one.serial) for one in tailwatch.screen(rows, top=0)}
    assert found == {("L1", "S0"), ("L1", "S57"), ("L2", "T0"), ("L2", "T57"), ("L2", "T90")}
    assert "lot 'L3' has 10 parts that passed" in caplog.text


def test_a_position_that_reads_apart_makes_no_outliers():
    values = lot_values()
    values[1::5, 4] += 20
    positions = [2 if n % 5 == 1 else 1 for n in range(200) for _ in range(5)]
    assert outliers(lot_columns(values, position=positions)) == ODD


def test_a_part_is_judged_by_its_last_try_which_may_come_in_pieces():
    rows, usual = rows_of(lot_columns()), lot_values()[1]

    def retest(number, values, tests="ABCDE", **about):
        pairs = zip(tests, values, strict=True)
        return [{"serial": f"S{number}", "test": t, "value": v, **about} for t, v in pairs]

    assert outliers(rows + retest(FAR, usual)) == ODD[1:]
    assert outliers(rows + retest(FAR, usual, time="2020-01-01")) == ODD
    # Its limits are remembered.
    assert outliers(rows + retest(FAR, [0, 0, 31, 0, 0])) == ODD[1:]
    assert outliers(rows + retest(FAILED, [15], "D")) == [*ODD, f"S{FAILED}"]
    pieces = [row | {"time": f"2026-01-0{1 + (row['test'] > 'A')}"} for row in rows]
    assert outliers(sorted(pieces, key=lambda row: row["time"])) == ODD


def test_the_testers_verdict_goes_before_the_limits():
    said = ["fail" if n == FAR else "pass" for n in range(200) for _ in range(5)]
    assert outliers(lot_columns(result=said)) == [f"S{AT_ODDS}", f"S{FAILED}"]


def test_a_part_whose_retest_logs_no_value_is_not_judged_by_the_try_that_failed():
    rows = rows_of(lot_columns(result=["fail" if n // 5 == FAILED else "" for n in range(1000)]))
    assert outliers([*rows, {"serial": f"S{FAILED}", "result": "pass"}]) == ODD


def test_muted_tests_are_left_out():
    assert outliers(lot_columns(), overrides=[{"pattern": "C", "muted": True}]) == ODD[1:]


def test_parts_with_no_serial_are_known_by_their_number():
    items = tailwatch.screen(dict(zip("ABCDE", lot_values().T, strict=True)), top=0)
    assert sorted(one.number for one in items) == [FAR + 1, AT_ODDS + 1, FAILED + 1]


def test_a_die_has_its_place_and_a_file_given_twice_counts_once():
    items = tailwatch.screen([io.BytesIO(wafer_file()), io.BytesIO(wafer_file())], top=0)
    assert sorted((one.wafer, one.die) for one in items) == [("W7", [0, 0]), ("W7", [17, 2])]


@pytest.mark.parametrize(
    ("table", "settings", "message"),
    [
        (lot_columns(lot_values()[:29], lot="L1"), {}, "lot 'L1' has 29 parts .* needs 30"),
        (lot_columns(), {"muted": True}, "has 0 parts .* not muted"),
        (lot_columns(np.ones((50, 5))), {}, "no test that varies"),
        ([{"serial": "S1", "result": "fail"}], {}, "has 0 parts"),
        (lot_columns(), {"top": -1}, "top: expected a whole number"),
        (lot_columns(), {"part_risk": 2}, "part_risk"),
    ],
)
def test_what_cannot_be_screened_is_named(table, settings, message):
    with pytest.raises(ValueError, match=message):
        tailwatch.screen(table, **settings)


@pytest.mark.parametrize(
    ("most", "tests", "message"),
    [
        (Bounds(199, 10**6), list("ABCDE") * 200, "at most 199 parts"),
        (Bounds(200, 999), list("ABCDE") * 200, "at most 999 values"),
        (Bounds(200, 10**5), [f"T{n}" for n in range(1000)], "at most 100,000 values"),
    ],
)
def test_a_lot_past_the_bounds_is_refused_even_if_its_table_is_mostly_empty(most, tests, message):
    (report,) = reports_of(as_lists(lot_columns(test=tests)), ReadOptions(), [])

    def gather():
        gathering = Gathering(most)
        gathering.add(Measurements.of(report, 0.0))
        return gathering.lots()

    with pytest.raises(TooLargeError, match=message):
        gather()


def test_two_real_customer_returns_are_among_the_five_that_are_flagged(shared_data):
    flagged = [one.serial for one in tailwatch.screen(shared_data / "htp.csv.gz", top=0)]
    assert (len(flagged), flagged[0], flagged[3]) == (5, "P000619", "P000581")
