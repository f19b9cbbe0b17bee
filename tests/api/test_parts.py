import pytest


def board(source, serial, value, hour=0, lot="L1", position="1", **head):
    head |= {"time": f"2026-03-04T{hour:02}:30:00Z", "lot": lot, "product": source.name}
    columns = {"serial": serial, "position": position, "lower": 0, "upper": 9}
    return source.send([value], head=head, **columns)["parts"]


@pytest.fixture
def tested(source):
    board(source, "A", 5)
    board(source, "B", 10)
    board(source, "B", 5)
    board(source, "C", 10, hour=1, lot="L2", position="2")
    return source


def test_a_reply_says_which_parts_failed_and_a_duplicate_counts_once(source):
    for _ in range(2):
        assert board(source, "A", 10, id="once") == [
            {"serial": "A", "position": "1", "result": "fail"}
        ]
    assert [part["tries"] for part in source.items("/parts")] == [1]


def test_the_testers_verdict_counts_even_with_no_values(source):
    results = [
        {"serial": "A", "position": "1", "result": "fail"},
        {"serial": "B", "result": "fail"},
    ]
    assert [part["result"] for part in board(source, "A", 5, results=results)] == ["fail"] * 2
    assert source.post({"results": [{"serial": "B", "result": "pass"}]})["accepted"] == 0


@pytest.mark.parametrize(
    ("by", "items"),
    [
        ("lot", [("L1", 2, 1, 2), ("L2", 1, 0, 0)]),
        ("position", [("1", 2, 1, 2), ("2", 1, 0, 0)]),
        ("hour", [("2026-03-04T00:00:00Z", 2, 1, 2), ("2026-03-04T01:00:00Z", 1, 0, 0)]),
        ("day", [("2026-03-04T00:00:00Z", 3, 1, 2)]),
    ],
)
def test_yield_counts_parts_and_not_tries(tested, by, items):
    found = tested.get("/yield", by=by)
    assert (found["parts"], found["first_pass"], found["final_pass"]) == (3, 1, 2)
    assert found["failures"] == [{"test": "R1", "parts": 2}]
    assert [tuple(item.values())[:4] for item in found["items"]] == items


def test_parts_are_filtered_and_paged(tested):
    def serials(**query):
        return "".join(part["serial"] for part in tested.items("/parts", limit=1, **query))

    assert (serials(), serials(result="fail"), serials(lot="L1"), serials(serial="B")) == (
        "CBA",
        "C",
        "BA",
        "B",
    )
    assert (serials(since="2026-03-04T01:00:00Z"), serials(product="other")) == ("C", "")


def test_one_test_is_set_side_by_side_over_sources_and_positions(service, tested):
    service.source(tested.name + "-b").send([1, 3], head={"product": tested.name, "lot": "L1"})
    found = tested.items("/v1/tests", product=tested.name, test="R1")
    assert [
        (one["position"], [(b["key"], b["mean"]) for b in one["history"]]) for one in found
    ] == [
        ("1", [("L1", 7.5)]),
        ("2", [("L2", 10)]),
        ("", [("L1", 2)]),
    ]


@pytest.mark.slow
def test_a_real_wafer_has_its_own_yield_however_often_it_is_sent(source, shared_data):
    for _ in range(2):
        source.call(
            "POST", "/measurements", content=(shared_data / "wafer-lot2.stdf.gz").read_bytes()
        )
    found = source.get("/yield")
    assert (found["parts"], found["first_pass"], found["final_pass"]) == (1456, 1343, 1389)


def test_a_real_board_that_stops_at_shorts_has_failed(source, shared_data):
    log = (shared_data / "i3070" / "panel-shorts-fail.ict").read_bytes()
    assert source.call("POST", "/measurements", content=log)["parts"][0]["result"] == "fail"
