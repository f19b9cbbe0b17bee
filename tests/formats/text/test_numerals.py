import pytest
from hypothesis import given
from hypothesis import strategies as st

from tailwatch.formats.reading import FormatError
from tests.formats.files import read


def column(*cells, unit="", **options):
    return read("test\tvalue\tunit\n" + "".join(f"R\t{c}\t{unit}\n" for c in cells), **options)


@pytest.mark.parametrize(
    ("cell", "value"),
    {
        "4.7k": 4700,
        "4,7 K": 4700,
        "4k7": 4700,
        "100n": 1e-7,
        "100 nF": 1e-7,
        "2.2\u00b5": 2.2e-6,
        "1MEG": 1e6,
        "1M": 1e6,
        "1m": 1e-3,
        "33k\u2126": 33000,
        "5 V": 5,
        "\u22121,5E-03": -0.0015,
        "1.234,5": 1234.5,
        "1,234.5": 1234.5,
        "1\u202f234,5": 1234.5,
        "1'234.5": 1234.5,
        "1,234,567": 1234567,
        "0,123": 0.123,
        " +.5 ": 0.5,
    }.items(),
)
def test_spellings_give_the_exact_number(cell, value):
    assert column(cell).rows("value") == [value]


@pytest.mark.parametrize(
    ("cell", "unit", "value"),
    [("10 mV", "mV", 10), ("1 V", "mV", 1000), ("10mV", "V", 0.01), ("300K", "K", 300)],
)
def test_a_suffix_is_relative_to_the_rows_unit(cell, unit, value):
    assert column(cell, unit=unit).rows("value") == [value]


@pytest.mark.parametrize("cell", ["9.9e37", "-9.91E+37", "-NAN", "inf", "1.#QNAN", "OL", "1e999"])
def test_over_range_markers_are_counted_and_not_taken(cell):
    assert column(1, cell).left_out == {"an over-range marker or NaN": (1, [3])}


@pytest.mark.parametrize("cell", ["1_0", "1.2.3", "<5", "10³", "0x1F", "1,23,4", "5 apples", "1 2"])
def test_what_is_not_a_number_is_not_made_into_one(cell):
    assert column(1, cell).left_out == {"not a number": (1, [3])}


def test_an_ambiguous_number_names_the_cell_and_the_flag():
    with pytest.raises(FormatError, match=r"line 3: '1,234' could be 1\.234 or 1234.*--decimal"):
        column(7, "1,234")
    with pytest.raises(FormatError, match="--decimal"):
        read("test;value\nR;1.234\n")


def test_the_flag_or_any_other_cell_settles_it():
    assert column("1,234", decimal="comma").rows("value") == [1.234]
    assert column("1,234", decimal="point").rows("value") == [1234]
    assert column("1,234", *[7] * 500, "0,5").rows("value")[0] == 1.234
    thousands = column("1.234", "0,5")
    assert thousands.rows("value") == [1234, 0.5]
    assert "thousands" in thousands.warnings


@given(st.floats(-1e30, 1e30), st.sampled_from(".,"))
def test_any_float_reads_back_under_either_mark(value, mark):
    cells = (text.replace(".", mark) for text in (repr(value), "0.5"))
    assert column(*cells).rows("value") == [value, 0.5]
