import gzip
import io
from datetime import UTC, datetime
from decimal import Decimal

import numpy as np
import pandas
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import tailwatch
from tailwatch.formats.errors import FormatError, TooLargeError


def parquet(columns, **how):
    file = io.BytesIO()
    pq.write_table(pa.table(columns), file, **how)
    return file.getvalue()


def read(data, **options):
    return tailwatch.read(io.BytesIO(data), **options)


def test_a_long_table_reads_as_its_csv_would():
    time = datetime(2026, 3, 4, 5, 6, 7, tzinfo=UTC)
    data = parquet(
        {
            "Timestamp": pa.array([time] * 3, pa.timestamp("ns", "Europe/Paris")),
            "SN": pa.array(["007", "007", "008"]).dictionary_encode(),
            "Site": [1, 1, 2],
            "TestName": [b"R1", b"R2", b"R1"],
            "MeasResult": pa.array([0.1, None, 2.5], pa.float32()),
            "USL": [Decimal("1.5"), None, Decimal("1.5")],
            "trace": [[1], [2], [3]],
        }
    )
    for found in (read(data), read(gzip.compress(data))):
        assert (found["serial"], found["position"]) == (["007", "008"], ["1", "2"])
        assert (found["value"].tolist(), found["upper"].tolist()) == ([0.1, 2.5], [1.5, 1.5])
        assert (found["time"], found["test"]) == ([time] * 2, ["R1", "R1"])


def test_a_wide_frame_has_a_test_in_each_column_and_its_index_is_no_test():
    frame = pandas.DataFrame(
        {"serial": list("abcd"), "V1": [1.5, 2, 3, 4], "V2": [5, np.nan, 7, 8]}
    )
    found = read(frame.iloc[[0, 1, 3]].to_parquet())
    assert found["test"] == ["V1", "V2", "V1", "V1", "V2"]
    assert found["value"].tolist() == [1.5, 5, 2, 4, 8]
    timed = frame.set_axis(pandas.date_range("2026-03-04 10:00", periods=4, freq="h", tz="UTC"))
    assert read(timed.to_parquet())["time"][-1] == datetime(2026, 3, 4, 13, tzinfo=UTC)


def test_damage_is_named():
    data = parquet({"value": np.arange(500.0)}, write_page_checksum=True)
    for damaged in (data[:-20], data[:200] + bytes(50) + data[250:]):
        with pytest.raises(FormatError, match="Parquet file is damaged"):
            read(damaged)


def test_a_small_file_of_very_many_rows_is_refused_at_once():
    with pytest.raises(TooLargeError, match="unpacks to more than 1 MB"):
        read(parquet({"value": np.zeros(3_000_000)}), max_unpacked_mb=1)
