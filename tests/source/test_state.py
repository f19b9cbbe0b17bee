from dataclasses import replace
from datetime import timedelta

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tailwatch.formats.body import parse_report
from tailwatch.offline.replay import OfflineService
from tailwatch.packing import conform, pack, unpack
from tailwatch.source import monitors, pages, part_views
from tailwatch.source.entries import (
    Captures,
    Measurements,
    NewMonitor,
    NewSettings,
    Recalibration,
    pack_entry,
    unpack_entry,
)
from tailwatch.source.parts import FAIL, OUTLIER, PASS
from tailwatch.source.state import SourceState
from tailwatch.streams import history_views, views
from tests.reports import TIME, panels, part


def seen(state):
    details = [views.detail(state.table, row) for row in range(len(state.table))]
    histories = [
        history_views.buckets(state.table, row, by, state.lots)
        for row in range(len(state.table))
        for by in ("lot", "hour")
    ]
    parts = part_views.described(state.parts, np.arange(len(state.parts)))
    totals = state.totals.current()
    return msgspec.to_builtins([details, totals, state.settings.document, histories, parts])


def eventful_report():
    rng = np.random.default_rng(0)
    worn = np.r_[rng.normal(0, 1, 500), rng.normal(7, 1, 80), rng.normal(0, 1, 320)]
    return panels(worn, rng.standard_t(5, 900), lower=-9, upper=9)


@settings(max_examples=10)
@given(st.sets(st.integers(1, 1799), max_size=30))
def test_nothing_depends_on_how_values_are_batched(cuts):
    def results(batches):
        service, found = OfflineService(), []
        for rows in batches:
            outcome = service.detect("a", part(report, rows))
            for alarm, case, finding, count in service.diagnose("a", outcome):
                case = case or outcome.listed.case(outcome.listed.place_of(alarm.index))
                windows = {name: window.tolist() for name, window in case.windows.items()}
                found.append((rows[case.subject.index], windows, finding, count))
        faults = [msgspec.structs.replace(fault, id="", incident="") for fault in service.faults]
        return found, faults, seen(service.states["a"])

    report, rows = eventful_report(), np.arange(1800)
    whole = results([rows])
    assert whole[1]
    assert results(np.split(rows, sorted(cuts))) == whole


def history(seed):
    """Entries of every kind, for more streams than one page holds."""
    rng = np.random.default_rng(seed)
    mask = {"method": "spectral_mask", "sample_rate": 1000, "baseline_size": 12}
    entries = [NewSettings({"calibration_size": 40}), NewMonitor("m", monitors.complete(mask))]
    for number in range(70):
        values = rng.normal(0, 1, (rng.integers(1, 25), 20)) + 8 * (rng.random() < 0.1)
        entries.append(
            Measurements.of(panels(*values, test=f"t{number % 3}", lower=-9, upper=9), 0)
        )
        entries.append(Captures(None, number, "m", {str(number % 2): rng.normal(size=512)}))
    entries.insert(60, NewSettings({"calibration_size": 30, "window_size": 250, "risk": 0.003}))
    entries.insert(70, Recalibration({"position": "1"}))
    entries.insert(80, NewMonitor("m", monitors.complete(mask | {"risk": 0.01})))
    return entries


def reloaded(entries, start, between_pages):
    """A live state, and one made of its snapshot and log. Entries arrive before each page."""
    live = SourceState("a")
    for entry in entries[:start]:
        live.apply(entry)
    outline, saved = msgspec.json.decode(msgspec.json.encode(pages.outline(live))), []
    of_parts = [pages.pack_part_page(live, name) for name in pages.part_pages(live)]
    live.journal = {}
    for span in pages.spans(live):
        for entry in entries[live.seq : live.seq + between_pages()]:
            live.apply(entry)
        saved.append(pages.pack_page(live, span)[1])
    saved += [*of_parts, pages.pack_journal(live.journal)]
    for entry in entries[live.seq :]:
        live.apply(entry)

    loaded = pages.from_outline("a", outline)
    for page in saved:
        pages.add_page(loaded, page)
    assert loaded.ahead_until > loaded.seq == start
    for entry in entries[start:]:
        loaded.apply(unpack_entry(pack_entry(entry)), quiet=True)
    return live, loaded


@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in (1, 2, 3))])
def test_a_snapshot_taken_while_entries_arrive_gives_the_same_state(seed):
    rng = np.random.default_rng(seed)
    live, loaded = reloaded(history(seed), int(rng.integers(30, 65)), lambda: rng.integers(0, 12))
    assert seen(loaded) == seen(live)


def boards_with_retests_and_late_reports(start):
    """Of three pages of tests. From entry `start` on, one in four is of an old lot."""
    rng, tests = np.random.default_rng(0), [f"t{number}" for number in range(40)]
    entries = [NewSettings({"calibration_size": 40, "part_risk": 0.01})]

    def measure(serial, minute, lot, values, tests=tests):
        columns = {"test": tests, "value": values.tolist(), "serial": serial, "upper": 30}
        time = TIME + timedelta(minutes=minute)
        report = parse_report(msgspec.json.encode({"time": time, "lot": lot, "columns": columns}))
        entries.append(Measurements.of(report, TIME.timestamp() + 86_400 + len(entries)))

    # The second is far behind the clock and yet not late, since its stream has had nothing newer.
    rare = {1: -9000, start + 1: -8000, start + 2: start + 2}
    while (number := len(entries)) < start + 60:
        values = rng.normal(size=len(tests))
        values[-1] += 12 * (number > start)  # This takes it out of the joint score.
        if number in rare:
            measure(f"RARE{number}", rare[number], "new", values[:1], "rare")
        elif number >= start and number % 4 == start % 4:
            measure(f"OLD{number}", number - 5000, "old", values + 9 * (number % 8 < 4))
        elif number % 10 == 3:
            values[number % len(tests)] = 40
            measure(f"SN{number}", number, "new", values)
        elif number % 10 == 5:
            measure(f"SN{number - 2}", number, "new", values)
        else:
            values[number % len(tests)] += 15 * (number > start and number % 7 == 0)
            measure(f"SN{number}", number, "new", values)
    return entries


@pytest.mark.parametrize("between_pages", [1, 6, 15])
def test_pages_of_different_ages_give_the_same_parts_retests_and_late_reports(between_pages):
    start = 500
    entries = boards_with_retests_and_late_reports(start)
    live, loaded = reloaded(entries, start, lambda: between_pages)
    since = live.parts.records[live.parts.serials.index(f"OLD{start}") :]
    assert (since["late"].sum(), since["tries"].max()) == (15, 2)
    assert set(since["first_result"]) == {PASS, OUTLIER, FAIL}
    assert seen(loaded) == seen(live)
    assert loaded.parts.records.tolist() == live.parts.records.tolist()
    assert loaded.clocks == live.clocks
    assert live.wholes[""].cells["rest"].any()
    assert loaded.wholes[""].pack({}) == live.wholes[""].pack({})


def test_the_log_keeps_each_values_own_time():
    times = [TIME + timedelta(hours=hour) for hour in range(3)]
    entry = Measurements.of(replace(panels([1, 2, 3]), times=times), 0)
    assert unpack_entry(pack_entry(entry)).value_times.tolist() == [t.timestamp() for t in times]


def test_new_settings_keep_what_was_learned_and_touch_only_their_tests():
    state, rng = SourceState("a"), np.random.default_rng(0)
    for test in ("D[1]", "D1"):
        state.apply(Measurements.of(panels(rng.normal(size=1000), test=test), 0))
    before = seen(state)[0]
    state.apply(NewSettings({"overrides": [{"pattern": "D[?]", "risk": 1e-5, "window_size": 500}]}))
    changed, untouched = seen(state)[0]
    assert untouched == before[1]
    assert changed["recent"] == before[0]["recent"]
    assert changed["thresholds"]["upper"] > before[0]["thresholds"]["upper"]


def test_arrays_are_stored_little_endian_and_records_are_matched_by_name():
    old = np.array([(1.5, 7)], [("b", "<f8"), ("a", "<i8")])
    data = pack({"k": 1}, {"big": np.array([1], ">u2"), "old": old})
    header, arrays = unpack(data)
    assert (header, data[-18:-16]) == ({"k": 1}, b"\x01\x00")
    new = np.array([(0, 6.0, 0)], [("a", "<i8"), ("c", "<f8"), ("b", "<f8")])
    assert conform(arrays["old"], new).tolist() == [(7, 6.0, 1.5)]


def test_a_monitor_that_fails_on_a_logged_capture_does_not_stop_its_source():
    state, parameters = SourceState("a"), {"method": "spectral_mask", "sample_rate": 1000}
    state.apply(NewMonitor("m", monitors.complete(parameters)))
    verdicts = state.apply(Captures(None, 0, "m", {"": np.zeros(512)})).verdicts
    assert "dead" in verdicts[""].details["waiting"]
    state.apply(Captures(None, 0, "m", {"": np.random.default_rng(0).normal(size=512)}))
    assert views.detail(state.table, 0).calibration.collected == 1


def test_a_stream_takes_under_16_kb_and_its_history_under_4():
    state = SourceState("a")
    state.apply(Measurements.of(panels(np.arange(500.0)), 0))
    block = state.table.block(0, 1)
    assert block.buckets.nbytes <= 4096
    assert sum(array.nbytes for array in block) - block.buckets.nbytes < 16_000
