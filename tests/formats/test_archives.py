import bz2
import gzip
import lzma
from functools import partial

import pytest

from tailwatch.formats.reading import FormatError, TooLargeError
from tests.formats import logs
from tests.formats.files import read
from tests.formats.logs import tarred, zipped
from tests.formats.tables.test_workbook import workbook

EARLY = logs.spea([[1001]])
LATE = logs.genrad([[1002]]).replace("08:00", "09:00")
PACKERS = {"zip": zipped} | {
    f"tar.{p}": partial(tarred, packing=p) for p in ("", "gz", "bz2", "xz")
}
each_packer = pytest.mark.parametrize("pack", PACKERS.values(), ids=PACKERS)


@each_packer
def test_files_are_read_in_the_order_of_testing_with_the_ids_they_have_alone(pack):
    book = workbook(data=[["V"], [1004]])
    files = {"b10.xlsx": book, "b9.csv.gz": gzip.compress(b"V\n1003\nx\n1003\n"), "a/late": LATE}
    files |= {"inner.zip": zipped({"z": EARLY}), "notes.txt": "Hello\n", "__MACOSX/._a": b"\0\5"}
    result = read(pack(files))
    assert result.rows("value") == [1001, 1002, 1003, 1003, 1004]
    assert result.ids == [
        i for one in (EARLY, LATE, files["b9.csv.gz"], book) for i in read(one).ids
    ]
    assert (
        "of 4 files (SPEA, GenRad, CSV, xlsx), 5 values taken, 1 left out"
        in result.summary.lines()[0]
    )
    assert "first in 'b9.csv.gz': 'x' (line 3)" in result.summary.lines()[1]
    assert "passed over 1 file in no format that is read: 'notes.txt'" in result.warnings


@each_packer
def test_a_members_name_is_only_text(pack, tmp_path, monkeypatch):
    (inner := tmp_path / "a").mkdir()
    monkeypatch.chdir(inner)
    assert read(pack({"../out\x1b": EARLY, str(tmp_path / "b"): LATE})).summary.taken == 2
    assert list(tmp_path.rglob("*")) == [inner]


@each_packer
def test_a_log_that_cannot_be_read_refuses_the_archive_by_its_name(pack):
    with pytest.raises(FormatError, match=r"'b\.csv': .*--decimal"):
        read(pack({"a": EARLY, "b.csv": "test;value\nR;1,234\n"}))
    with pytest.raises(FormatError, match=r"holds no file that can be read; 'a': .*ATDF"):
        read(pack({"a": "FAR:A|4|2\n"}))
    with pytest.raises(FormatError, match="damaged or cut off"):
        whole = pack({"a": logs.spea([[n] for n in range(300)])})
        read(whole[: len(whole) // 2])


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_all_that_is_unpacked_counts_toward_one_limit(pack):
    part = gzip.compress(b"1\n" * 20_000)
    with pytest.raises(TooLargeError, match=r"more than 0\.1 MB"):
        read(pack(dict.fromkeys("abc", part)), max_unpacked_mb=0.1)
    nested = EARLY
    for _ in range(4):
        nested = pack({"a": nested})
    with pytest.raises(TooLargeError, match="nest"):
        read(nested)


@pytest.mark.parametrize(
    "compress", [bz2.compress, partial(lzma.compress, preset=0)], ids=["bz2", "xz"]
)
def test_bzip2_and_xz_are_read_as_gzip_is(compress):
    assert read(compress(EARLY.encode())).ids == read(EARLY).ids
    with pytest.raises(TooLargeError):
        read(compress(b"1\n" * 100_000), max_unpacked_mb=0.1)
    with pytest.raises(FormatError, match="damaged"):
        read(compress(EARLY.encode())[:12] + bytes(range(200)))
