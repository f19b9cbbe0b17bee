"""Entries to rows, rows to files, and back."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tailwatch.archive import files, thinning
from tailwatch.archive.chunks import Chunk
from tailwatch.archive.columns import SCHEMA, items, numbers
from tailwatch.archive.rebuilding import entries_of
from tailwatch.archive.remembered import Remembered
from tailwatch.archive.selection import Wanted
from tailwatch.archive.stretches import MOST_VALUES, Stretch, mergers, stretch_of
from tailwatch.archive.tabulating import Logged, tabulate
from tailwatch.formats.report import PartVerdict, Report
from tailwatch.source.entries import Measurements, NewSettings, Recalibration, pack_entry
from tailwatch.source.state import SourceState

NAMES = st.sampled_from(["", "1", "1,\\", 'é"\0'])
TIMES = st.datetimes(datetime(1990, 1, 1), datetime(2100, 1, 1), timezones=st.just(UTC))
ROWS = st.tuples(
    st.sampled_from("AB"),
    NAMES,
    st.sampled_from([0.1, -3.0, 1e300, np.nan]),
    st.sampled_from([(np.nan, np.nan), (-1, np.nan), (np.nan, -2), (0, 5)]),
    NAMES,
    NAMES,
    TIMES,
)


@st.composite
def reports(draw):
    rows = draw(st.lists(ROWS, max_size=6))
    tests, positions, values, limits, units, serials, times = (
        [r[n] for r in rows] for n in range(7)
    )
    lowers, uppers = np.array(limits, float).reshape(-1, 2).T
    lowers, uppers = (np.where(np.isnan(values), np.nan, one) for one in (lowers, uppers))
    verdicts = st.builds(PartVerdict, NAMES, NAMES, st.booleans(), st.just(""))
    report = Report(
        *(tests, positions, np.array(values), lowers, uppers, units, serials),
        time=draw(TIMES),
        lot=draw(NAMES),
        results=draw(st.lists(verdicts, min_size=not rows, max_size=3)),
        times=times if len(set(times)) > 1 and draw(st.booleans()) else [],
    )
    return Measurements.of(report, 1.8e9)


def chunk_of(entries, remembered=None):
    logged = [Logged(seq, one, pack_entry(one), None) for seq, one in enumerate(entries, 1)]
    return tabulate("ict", logged, remembered or Remembered())


def reread(chunk, wanted=None):
    return files.read(pa.BufferReader(files.encode(chunk)), wanted or Wanted(), SCHEMA.names, True)


def comparable(entry):
    if isinstance(entry, Measurements):
        entry = replace(entry, results=sorted(entry.results, key=lambda one: one[:2]))
    return pack_entry(entry)


@given(st.lists(reports() | st.sampled_from([NewSettings({"risk": 0.1}), Recalibration({})])))
def test_a_file_gives_back_the_entries_that_it_was_made_of(entries):
    rebuilt = list(entries_of(reread(chunk_of(entries))))
    assert [one.seq for one in rebuilt] == list(range(1, len(entries) + 1))
    assert [comparable(one.as_sent) for one in rebuilt] == list(map(comparable, entries))


@given(st.lists(reports(), min_size=1, max_size=6))
def test_each_value_has_the_limits_that_its_stream_held_it_to(entries):
    state, stored = SourceState("ict"), None
    # With no verdicts, since limits that a verdict puts in doubt are archived as they were sent.
    for entry in (replace(one, time=0.0, times=None, results=[]) for one in entries if one.count):
        state.apply(entry)
        remembered = Remembered(stored)
        rows, stored = chunk_of([entry], remembered).rows, remembered.pack()
        streams = zip(items(rows, "test"), items(rows, "position"), strict=True)
        for stream, at in {stream: at for at, stream in enumerate(streams)}.items():
            track = state.table.arrays.tracks[state.table.rows[""][stream]]
            for side in ("lower", "upper"):
                np.testing.assert_equal(numbers(rows, side)[at], track[side])


def test_a_late_reports_limits_hold_only_for_itself():
    def entry(time, upper):
        report = Report(["A"], [""], np.ones(1), np.zeros(1), np.array([upper]), [""], [""])
        return replace(Measurements.of(report, 1e9), time=time)

    rows = chunk_of([entry(5e8, 2.0), entry(4e8, 3.0), entry(6e8, np.nan)]).rows
    assert items(rows, "upper") == [2, 3, 2]


def test_a_wide_file_is_in_bands_of_tests_and_reads_back_in_order(tmp_path):
    tests, rng = [f"T{n * 7 % 100}" for n in range(100)], np.random.default_rng(0)
    none, blank = np.full(100, np.nan), [""] * 100
    entries = [
        Measurements.of(
            Report(tests, blank, rng.random(100), none, none, blank, [f"S{n}"] * 100), n
        )
        for n in range(1, 1001)
    ]
    chunk = chunk_of(entries)
    assert numbers(reread(chunk).rows, "value").tolist() == numbers(chunk.rows, "value").tolist()
    one = reread(chunk, Wanted({"test": ["T7"]})).rows
    assert items(one, "value") == [entry.values[1] for entry in entries]
    assert items(reread(chunk, Wanted({"serial": ["S77"]})).rows, "test") == tests
    (tmp_path / "one.parquet").write_bytes(files.encode(chunk))
    assert pq.read_metadata(tmp_path / "one.parquet").num_row_groups == 4
    schema = pq.read_schema(tmp_path / "one.parquet")
    assert (schema.field("test").type, schema.field("time").type.tz) == (pa.string(), "UTC")


def test_merged_files_keep_the_settings_of_each_moment():
    whole = Chunk.of([chunk_of([Recalibration({}), NewSettings({"risk": 0.1}), Recalibration({})])])
    assert [whole.between(n, 3).notes.settings for n in (2, 3)] == [{}, {"risk": 0.1}]


@pytest.mark.parametrize("values", [10, 3000, 200_000])
def test_a_day_of_small_files_becomes_few_and_each_value_is_rewritten_a_few_times(values):
    name, day = stretch_of(chunk_of([]), 1, 1, 0, "0" * 16).name, 86_400 * 10**6
    stretches, rewritten = [], 0
    for minute in range(1441):
        stretches += [Stretch(minute, minute, values, 0, 0, 0, name=name)] * (minute < 1440)
        for run in mergers(stretches, minute * day // 1440):
            size, at = sum(one.values for one in run), stretches.index(run[0])
            stretches[at : at + len(run)] = [
                Stretch(run[0].first, run[-1].last, size, 0, 0, 0, 0, name)
            ]
            rewritten += size
        assert sum(2 * one.values < MOST_VALUES for one in stretches) < 30
    assert len(stretches) <= 1 + 2 * 1440 * values / MOST_VALUES
    assert max(one.values for one in stretches) <= MOST_VALUES
    assert rewritten <= 6 * 1440 * values


def test_thinning_in_pieces_keeps_every_spike_and_bounded_memory():
    values = np.random.default_rng(0).normal(size=1_000_003)
    spikes = np.arange(5, len(values), 9973)
    values[spikes] = np.resize([50, -50], len(spikes))
    thin = thinning.Thinning(2000)
    for piece in np.array_split(values, 37):
        thin.add(pa.table({"value": piece}))
        assert sum(map(len, thin._held)) <= thinning._MOST_HELD
    kept = numbers(thin.rows(), "number")
    assert 1900 < len(kept) <= 2000
    assert set(spikes) <= set(kept)
    assert numbers(thin.rows(), "value").tolist() == values[kept].tolist()
