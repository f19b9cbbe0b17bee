import bz2
import gzip
from pathlib import Path

import pytest

from tailwatch.formats import registry
from tailwatch.formats.detection import light_body, single_report
from tailwatch.formats.errors import FormatError
from tailwatch.formats.json_body import BodyError
from tests.formats.files import read
from tests.formats.logs import tarred, zipped

REPORT = b'{"measurements": [{"test": "R1", "value": 1}]}'


@pytest.mark.parametrize("label", ["application/json", "text/plain", ""])
@pytest.mark.parametrize(
    "file",
    [
        REPORT + b"\r\n" + REPORT,
        gzip.compress(REPORT + b"\n" + REPORT),
        b'{"dut_id": "A", "phases": []}',
        b"{@BATCH|ecu}",
        b'{"type": "T", "sn": "A", "root": {}}',
        b'{"TestedUnits": []}',
        b"<?xml version='1.0'?><Reports/>",
        bz2.compress(REPORT),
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


def test_only_a_body_that_cannot_grow_further_is_light():
    assert light_body(gzip.compress(REPORT), 100) == light_body(REPORT, 100) == REPORT
    files = {"a": REPORT}
    for body in (
        bz2.compress(REPORT),
        gzip.compress(gzip.compress(REPORT)),
        zipped(files),
        tarred(files),
    ):
        assert light_body(body, 100_000) is None


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("FAR:A|4|2\nPTR:1|1|1|1.2\n".encode("utf-16"), "ATDF"),
        (b"<!DOCTYPE html>\n<html>1,2</html>", "an HTML page"),
        (b"%PDF-1.7\n1 0 obj\n", "a PDF"),
        (b"7z\xbc\xaf'\x1c\0\4", "7-Zip"),
        (b"RIFF\0\1\0\0WAVEfmt ", "--monitor"),
        (b"<?xml version='1.0'?><invoice/>", "XML that starts with 'invoice'"),
        (b"test,valueR1,4R2,5", "--data-binary"),
        (b"serial,test,valueA,R1,4.5B,R1,4", "--data-binary"),
        (b"1.51.61.7", "--data-binary"),
    ],
)
def test_a_file_that_is_recognised_and_not_read_is_named(data, message):
    with pytest.raises(FormatError, match=message):
        read(data)


def test_the_manual_lists_the_formats_of_the_registry():
    manual = (Path(__file__).parents[2] / "docs" / "formats.md").read_text(encoding="utf-8")
    for table in registry.manual_tables():
        assert table in manual
