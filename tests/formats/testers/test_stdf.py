import gzip
import io
import math

import numpy as np
import pytest

from tailwatch.formats.reading import FormatError
from tailwatch.formats.testers.stdf_records import as_written
from tests.formats.files import Stdf, read


@pytest.fixture(params="<>")
def s(request):
    return Stdf(request.param)


def test_limits_and_units_come_from_a_tests_first_record(s):
    first = s.part("A", s.ptr(7, 0.1, "Vout   <> pin", (-0.9, 1.1)))
    result = read(s.file(first, s.part("B", s.ptr(7, 0.2))))
    assert result.csv.splitlines()[1:] == [
        "2026-03-04T22:52:32Z,asic-3,L19,A,1,7 Vout <> pin,0.1,-0.9,1.1,V",
        "2026-03-04T22:52:32Z,asic-3,L19,B,1,7 Vout <> pin,0.2,-0.9,1.1,V",
    ]
    assert not result.warnings


@pytest.mark.parametrize(
    ("options", "limits"),
    [(0, (3, 4)), (0x10, (1, 4)), (0x20, (3, 2)), (0x40, (None, 4)), (0x80, (3, None))],
)
def test_the_flags_choose_a_records_own_limit_the_default_or_none(s, options, limits):
    records = s.ptr(7, 0, "V", (1, 2)), s.ptr(7, 0, "V", (3, 4), options=options), s.ptr(7, 0)
    crossed = (None, None) if options == 0x20 else limits
    assert read(s.file(s.part("A", *records))).rows("lower", "upper") == [(1, 2), crossed, (1, 2)]


def test_a_record_before_any_part_only_sets_defaults(s):
    defaults = s.ptr(7, 0, "V", (1, 2), flags=(0x10, 0))
    result = read(s.file(defaults, s.part("A", s.ptr(7, 1.5))))
    assert result.rows("test", "lower") == [("7 V", 1)]
    assert not result.left_out


@pytest.mark.parametrize("bit", range(16))
def test_only_results_flagged_as_unusable_are_left_out(s, bit):
    flags = (1 << bit).to_bytes(2, "little")
    result = read(s.file(s.part("A", s.ptr(7, 1.5, flags=flags))))
    unusable = bit in (0, 1, 2, 3, 4, 5, 8, 9, 10)
    assert (result.summary.taken, result.summary.left_out_count) == (not unusable, unusable)


def test_interleaved_sites_are_positions_of_one_report(s):
    records = [s.start(1), s.start(2), s.start(2, head=2)]
    records += [s.ptr(7, 2, site=2), s.ptr(7, 1, site=1), s.ptr(7, 3, site=2, head=2)]
    records += [s.finish("B", 2), s.ptr(8, 4), s.finish("A", 1), s.finish("C", 2, head=2)]
    result = read(s.file(*records * 2))
    assert len(set(result.ids)) == 2
    expected = [("B", "2", 2), ("A", "1", 1), ("A", "1", 4), ("C", "2:2", 3)]
    assert result.rows("serial", "position", "value") == expected * 2


def test_one_number_with_several_names_is_several_tests_with_their_own_limits(s):
    first = s.part("A", s.ptr(7, 0, "a", (1, 2)), s.ptr(7, 0, "b", (3, 4)))
    result = read(s.file(first, s.part("B", s.ptr(7, 0, "b"), s.ptr(7, 0, "a"))))
    assert result.rows("test", "lower")[2:] == [("7 b", 3), ("7 a", 1)]


def test_each_pin_of_a_multiple_result_is_a_test(s):
    pins = s.pin(1, "D0"), s.pin(2, "D1")
    first = s.part("A", s.mpr(9, [0.1, 0.2, 0.3], "leak", (0, 1), pins=[2, 1, 5]))
    result = read(s.file(*pins, first, s.part("B", s.mpr(9, [0.4, 0.5, 0.6]))))
    assert result.rows("test") == ["9 leak [D1]", "9 leak [D0]", "9 leak [pin 5]"] * 2
    assert result.rows("value", "upper", "unit")[-1] == (0.6, 1, "A")


def test_records_may_be_shorter_or_longer_than_their_fields(s):
    whole = s.ptr(7, 1.5, "V", (1, 2))
    cuts = [s.record(15, 10, whole[4:size]) for size in range(4, len(whole))]
    longer = s.ptr(7, 1.5, "V", (1, 2), extra=bytes(range(200)))
    records = whole, *cuts, longer, s.record(180, 1, b"own")
    result = read(s.file(*(s.part("A", record) for record in records)))
    assert set(result.rows("test", "value", "lower", "upper")) == {("7 V", 1.5, 1, 2)}
    assert result.summary.left_out_count == 12


def test_over_range_markers_are_counted(s):
    result = read(s.file(s.part("A", *(s.ptr(7, v) for v in (9.9e37, math.nan, -math.inf, 1)))))
    assert result.left_out == {"an over-range marker or NaN": (3, [4, 5, 6])}


def test_a_cut_off_file_gives_its_whole_parts_and_a_warning(s):
    first, second = s.part("A", s.ptr(7, 1)), s.part("B", s.ptr(7, 2))
    data = s.file(first, second)
    for size in range(data.index(first) + len(first), len(data) - 8):
        result = read(data[:size])
        assert result.rows("serial") == ["A"]
        assert "cut off" in result.warnings


def test_a_single_precision_number_becomes_the_decimal_that_prints_as_it():
    bits = np.random.default_rng(5).integers(0, 0x7F800000, 50_000, dtype=np.uint32)
    singles = np.concatenate([bits.view(np.float32), np.float32([0, -0.9, 1e-3, 1000, 1e6])])
    assert as_written(singles.tolist()) == [float(str(single)) for single in singles]
    assert as_written([]) == []


def test_another_version_is_refused():
    with pytest.raises(FormatError, match="version 4, got version 3"):
        read(b"\x02\x00\x00\x0a\x02\x03")


def usable_by_pystdf(data):
    from pystdf.IO import Parser
    from pystdf.V4 import Mpr, Ptr

    values = []

    class Sink:
        def after_send(self, _, event):
            record, fields = event
            if isinstance(record, Ptr | Mpr) and not fields[3] & 0x3F:
                values.extend([fields[5]] if isinstance(record, Ptr) else fields[8])

    parser = Parser(inp=io.BytesIO(data))
    parser.addSink(Sink())
    parser.parse()
    return values


@pytest.mark.slow
def test_values_agree_with_pystdf(s):
    rng = np.random.default_rng(5)
    values = rng.normal(size=(20, 4)) * 10.0 ** rng.integers(-12, 12, (20, 4))
    data = s.file(
        *(
            s.part("A", s.ptr(1, one, "a", (0, 1)), s.mpr(2, rest, "b", (0, 1), [1, 2, 3]))
            for one, *rest in values
        )
    )
    assert np.float32(read(data).rows("value")).tolist() == usable_by_pystdf(data)


@pytest.mark.slow
def test_a_real_file_agrees_with_pystdf(shared_data):
    data = (shared_data / "a595.stdf.gz").read_bytes()
    result = read(data)
    tests, values = zip(*result.rows("test", "value"), strict=True)
    flagged, functional = 2, 4649
    assert (len(values), len(set(tests))) == (31_603, 108)
    assert result.summary.left_out_count == flagged + functional
    assert np.float32(values).tolist() == usable_by_pystdf(gzip.decompress(data))


@pytest.mark.slow
def test_a_real_wafer_gives_the_same_values_as_its_csv(shared_data):
    columns = "serial", "test", "value", "lower", "upper", "unit"
    stdf, csv = (read((shared_data / f"wafer-lot2.{x}.gz").read_bytes()) for x in ("stdf", "csv"))
    assert (stdf.summary.taken, stdf.summary.left_out_count) == (52_388, 15)
    assert stdf.rows(*columns) == csv.rows(*columns)
    assert sum(len(report) > 0 for report in stdf.reports) == len(csv.reports)


def test_each_turn_of_a_test_in_a_part_is_a_stream_and_a_retest_is_not(s):
    low, high = s.ptr(4, 0.25, "out", (0, 0.5)), s.ptr(4, 3, "out", (2, 4))
    unusable = s.ptr(4, 9, flags=(0x02, 0))
    parts = [(low, high), (low, high), (unusable, high), (high,), (s.ptr(4, 0.25), s.ptr(4, 3))]
    result = read(s.file(*(s.part("A", *records) for records in parts)))
    first, second = ("4 out", 0.25, 0.5), ("4 out #2", 3, 4)
    assert result.rows("test", "value", "upper") == [first, second] * 2 + [second] * 2 + [
        first,
        second,
    ]


def test_pins_that_are_measured_twice_are_numbered_and_a_long_series_is_not(s):
    pins = s.mpr(2, [1, 2], "I", (0, 3), [1, 2])
    result = read(s.file(s.part("A", pins, pins, s.ptr(1, 5, "V") * 300)))
    assert list(dict.fromkeys(result.rows("test"))) == [
        *("2 I [pin 1]", "2 I [pin 2]", "2 I [pin 1] #2", "2 I [pin 2] #2", "1 V")
    ]
    assert "one stream" in result.warnings
