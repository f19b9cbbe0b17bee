import re
import subprocess
import sys
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas
import pytest

import tailwatch
from tests.receivers import http_receiver
from tests.servers import clean_environment, eventually, free_port

ROW = {"test": "R1", "value": 1.0}


def away():
    return f"http://127.0.0.1:{free_port()}"


def test_rows_columns_and_dataframes_are_sent_and_each_send_counts(service, source):
    with tailwatch.Client(service.url, source=source.name) as client:
        answer = client.send(
            [ROW | {"upper": Decimal("0.5")}], product="ecu", lot=19, serial=b"A1\r\n"
        )
        assert (answer.accepted, answer["parts"][0].result) == (1, "fail")
        for _ in range(2):
            assert (
                client.send({"test": "R1", "value": np.float32([0.1, 0.2])}, product="ecu").accepted
                == 2
            )
        answer = client.send(
            pandas.DataFrame({"test": ["R1", "R2"], "value": [0.1, None]}), product="ecu"
        )
        assert (answer.accepted, answer.warnings) == (
            1,
            ["1 value left out as missing, NaN or over range"],
        )
        repeats = [client.send([ROW], id=7, serial="A2", result="fail").duplicate for _ in range(2)]
    assert repeats == [False, True]
    assert [(one["product"], one["count"]) for one in source.streams()] == [("ecu", 6), ("", 1)]
    failed = source.items("/parts", result="fail")
    assert sorted((part["serial"], part["lot"]) for part in failed) == [("A1", "19"), ("A2", "")]


@pytest.mark.parametrize(
    ("rows", "about", "message"),
    [
        ([ROW | {"uper": 2}], {}, "uper: is not one of"),
        ([ROW, {"test": "R2", "value": "high"}], {}, r"value\[1\]"),
        ([], {}, "at least one value"),
        ([ROW, ROW], {"serial": ["A", "B"]}, "serial: expected text"),
        ({"R1": 1.0}, {"lower": 0}, "lower is not one of"),
        ([ROW], {"prodcut": "a"}, "prodcut"),
        ([ROW], {"result": "maybe"}, "'pass' or 'fail'"),
        ("log.csv", {}, "expected rows"),
    ],
)
def test_wrong_values_raise_at_once_and_nothing_is_spooled(tmp_path, rows, about, message):
    with tailwatch.Client(away(), "a", spool=tmp_path) as client:
        with pytest.raises((ValueError, TypeError), match=message):
            client.send(rows, **about)
        assert client.waiting == 0


def test_a_retry_carries_the_same_id_and_ends_in_a_connection_error():
    with http_receiver(503) as busy:
        client = tailwatch.Client(f"http://127.0.0.1:{busy.server_port}", "a", retry_s=0.3)
        with client, pytest.raises(ConnectionError, match="503"):
            client.send([ROW])
    assert len(busy.calls) > 1
    assert len({re.search(r'"id":"\w+"', str(call))[0] for call in busy.calls}) == 1


def test_a_spool_keeps_boards_while_the_service_is_away_and_the_next_run_delivers_them(
    service, source, tmp_path
):
    began = datetime.now(UTC)
    with tailwatch.Client(away(), source.name, spool=tmp_path) as client:
        for number in range(5):
            assert client.send([ROW | {"value": number}], serial=f"SN00000{number}").spooled == 1
        assert (client.flush(0.05), client.waiting) == (False, 5)
    ended = datetime.now(UTC)
    damaged = sorted(tmp_path.rglob("*.json"))[2]
    damaged.write_bytes(damaged.read_bytes()[:40])

    # Two scripts at once on the same folder.
    first, second = (tailwatch.Client(service.url, source.name, spool=tmp_path) for _ in "12")
    with first, second:
        assert first.flush(30)
        second.send([ROW | {"value": 5}], serial="SN000005")
        eventually(lambda: not second.waiting)
    parts = sorted(source.items("/parts"), key=lambda part: part["number"])
    assert [(part["serial"][-1], part["tries"]) for part in parts] == [(n, 1) for n in "01345"]
    assert began <= datetime.fromisoformat(parts[3]["time"]) <= ended
    (reason,) = tmp_path.rglob("refused/*.txt")
    assert "expected JSON" in reason.read_text()
    assert reason.with_suffix(".json").name == damaged.name


@pytest.mark.slow
def test_the_manuals_openhtf_callback_sends_a_board_before_the_script_ends(
    service, source, tmp_path
):
    page = (Path(__file__).parents[2] / "docs" / "library.md").read_text()
    (script,) = (
        text for text in re.findall(r"```python\n(.*?)```", page, re.S) if "openhtf" in text
    )
    script = script.replace("http://127.0.0.1:8000", service.url).replace("fct-1", source.name)
    script += "import sys\nassert not {'numba', 'scipy', 'fastapi'} & set(sys.modules)"
    (tmp_path / "station.py").write_text(script)
    done = subprocess.run(
        [sys.executable, "station.py"],
        cwd=tmp_path,
        env=clean_environment(),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    (stream,) = source.streams()
    assert (stream["last_value"], stream["limits"]) == (3.31, {"lower": 3.2, "upper": 3.4})
    assert [part["serial"] for part in source.items("/parts")] == ["A17"]
