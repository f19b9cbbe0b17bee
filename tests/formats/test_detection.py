import gzip

import pytest

from tailwatch.formats.detection import single_report
from tailwatch.formats.json_body import BodyError

REPORT = b'{"measurements": [{"test": "R1", "value": 1}]}'


@pytest.mark.parametrize("label", ["application/json", "text/plain", ""])
@pytest.mark.parametrize(
    "file",
    [
        REPORT + b"\r\n" + REPORT,
        gzip.compress(REPORT + b"\n" + REPORT),
        b'{"dut_id": "A", "phases": []}',
        b"{@BATCH|ecu}",
        b"\x02\x00\x00\x0a\x02\x04",
    ],
)
def test_a_file_is_known_by_its_content_whatever_its_label(file, label):
    assert single_report(file, label) is None
    for body in (REPORT, gzip.compress(REPORT)):
        assert single_report(body, label).tests == ["R1"]


def test_a_report_that_lacks_a_comma_is_not_taken_for_json_lines():
    broken = b'{"measurements": [\n{"test": "R1", "value": 1}\n{"test": "R2", "value": 1}\n]}'
    with pytest.raises(BodyError, match="line 3"):
        single_report(broken, "")
