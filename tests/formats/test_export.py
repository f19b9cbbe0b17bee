import json

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from tailwatch.formats.export import cell_text, text_cell
from tests.formats.files import read

NAMES = st.text("=+-@'\",;\t\n\x1b a1é", min_size=1, max_size=6) | st.text(min_size=1, max_size=6)


@pytest.mark.parametrize("name", ["=A1", "+5V", "-12V", "@x", "\t=A1", " =A1"])
def test_a_name_that_a_spreadsheet_would_run_stays_text(name):
    assert text_cell(name) == "'" + name


@given(NAMES)
def test_guarding_can_be_undone(name):
    assert cell_text(text_cell(name)) == name


@given(NAMES, NAMES, st.floats(-1e37, 1e37))
@example('="a"', "1.0", -1.234)
@example("test", "value", 1.0)
def test_what_is_printed_reads_back_the_same(test, other, value):
    row = {"test": test, "value": value, "upper": value, "unit": other, "serial": other}
    first = read(json.dumps({"product": other, "measurements": [row]}))
    assert read(first.csv).csv == first.csv
    assert "\x1b" not in first.csv
