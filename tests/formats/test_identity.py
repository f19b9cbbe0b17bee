import gzip

import pytest

from tests.formats.files import Stdf, i3070_board, i3070_resistor, read

s = Stdf()
# A file of so many boards, all with the same serial, time and values.
LOOKALIKES = {
    "bare": lambda n: b"test,value\n" + b"R1,5\nR2,1\n" * n,
    "placeholder": lambda n: b"date,serial,R1\n" + b"2026-03-04,SN,5\n" * n,
    "i3070": lambda n: i3070_board(i3070_resistor("r1", 5), "default").encode() * n,
    "stdf": lambda n: s.file(s.part("0", s.ptr(1, 5)) * n),
}


@pytest.mark.parametrize("file", LOOKALIKES.values(), ids=LOOKALIKES)
def test_equal_boards_differ_and_keep_their_ids_when_the_file_grows_or_is_packed(file):
    ids = read(file(5)).ids
    assert len(set(ids)) == 5
    assert read(file(3)).ids == ids[:3]
    assert read(gzip.compress(file(5))).ids == ids


def test_equal_values_in_different_files_are_different_boards():
    assert not set(read("value\n1\n5\n").ids) & set(read("value\n2\n5\n").ids)
    assert read("value\n5\n", lot="A").ids != read("value\n5\n", lot="B").ids


def test_a_board_with_a_time_is_the_same_in_any_file_and_any_zone():
    one, two = (i3070_board(i3070_resistor("r1", 5), start=f"26030422523{n}") for n in (1, 2))
    assert read(one + two).ids[1:] == read(two, timezone="+02:00").ids


@pytest.mark.slow
def test_a_long_run_of_bare_rows_is_batched_the_same_way_as_it_grows():
    def rows(count):
        return read("test,value\n" + "".join(f"R,{n % 7}\n" for n in range(count)))

    whole, part = rows(100_000), rows(30_000)
    assert len(set(whole.ids)) == len(whole.ids) < 3000
    assert [v for r in whole.reports for v in r.values] == [n % 7 for n in range(100_000)]
    assert part.ids[:-1] == whole.ids[: len(part.ids) - 1]
    assert len(part.reports[-1]) <= 30_000 / 200


def test_a_board_too_large_for_one_report_is_split():
    result = read('{"id": "big", "columns": {"test": "R", "value": ' + str([1] * 100_001) + "}}")
    assert [(r.id, len(r)) for r in result.reports] == [("big", 100_000), ("big+100000", 1)]


def test_long_names_are_shortened_and_stay_apart():
    result = read(f"test,value\n{'x' * 600}a,1\n{'x' * 600}b,2\n")
    assert [len(name) for name in set(result.rows("test"))] == [512, 512]
    assert "shortened" in result.warnings
