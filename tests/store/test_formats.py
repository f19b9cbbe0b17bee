import copy
import gzip
import pickle
import tarfile

import numpy as np
import pytest
import redis

from tailwatch import ids
from tailwatch.store import keys
from tests.servers import Servers
from tests.service.traffic import panel_bodies
from tests.store import eventful_line
from tests.store.eventful_line import ACCEPTED, BOARDS, CLOSED_SHIFTS, LINE, OPEN_SHIFTS, STEP
from tests.store.released_format import FOLDER, SENT_FILE, load, restored, scores

# Early data of format 2 has each alarm stored by itself, where later data has lists.
VERSIONS = [*range(1, keys.FORMAT_VERSION + 1), pytest.param("2-early", marks=pytest.mark.slow)]
# Format 1 had no parts or incidents.
LINE_VERSIONS = range(2, keys.FORMAT_VERSION + 1)
LINES = [
    pytest.param(name, marks=pytest.mark.xdist_group(name))
    for version in LINE_VERSIONS
    for name in (f"{version}-line-killed.tar.gz", f"{version}-line.backup")
]


def assert_holds(now, then, path=""):
    """Later versions may add fields, and other processors may round a replayed fit otherwise."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert key in now, f"{path}.{key}"
            assert_holds(now[key], value, f"{path}.{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), path
        for at, (item, value) in enumerate(zip(now, then, strict=True)):
            assert_holds(item, value, f"{path}[{at}]")
    elif now != then:
        assert now == (pytest.approx(then, rel=1e-4) if isinstance(then, float) else then), path


def opened(servers, name, folder):
    if name.endswith(".backup"):
        return restored(servers, name, folder)
    with tarfile.open(FOLDER / name) as archive:
        archive.extractall(folder, filter="data")
    return servers.service(data_dir=folder)


@pytest.mark.parametrize("version", VERSIONS)
def test_every_released_format_opens_whole_and_carries_on(servers, tmp_path, version):
    source = opened(servers, f"{version}.backup", tmp_path / "data").source("line é")
    then = load(f"{version}.json.gz")
    assert {fault["state"] for fault in then["faults"]} == {"open", "acknowledged", "closed"}
    assert_holds(source.everything(), then)

    assert source.send([0], head={"id": "panel-3"})["duplicate"]
    assert len(source.send([0, 8], "T0", position=2)["alarms"]) == 1
    assert_holds(scores(source), load(f"{version}-scores.json.gz"))


@pytest.mark.parametrize("version", VERSIONS)
def test_a_data_folder_left_by_a_kill_opens_with_all_that_was_published(servers, tmp_path, version):
    service = opened(servers, f"{version}-killed.tar.gz", tmp_path / "data")
    source, then = service.source("line é"), load(f"{version}-killed.json.gz")
    assert [fault["state"] for fault in then["faults"]] == ["open"]
    if version == 1:  # It learned from the retests in `SENT_FILE`, as no later version does.
        for stream in then["streams"][-2:]:
            del stream["calibration"], stream["recent"]
    assert_holds(source.everything(), then)
    assert [fault["kind"] for fault in service.source("waiting").faults()] == ["capability"]

    assert source.call("POST", "/measurements", content=SENT_FILE)["accepted"] == 0
    answers = [source.post(body) for body in panel_bodies(280, tests=2)]
    assert [answer["duplicate"] for answer in answers] == [True] * 170 + [False] * 110
    assert states(source.faults())[then["faults"][0]["id"]] == "closed"

    before = source.everything()
    service.stop()
    service.start()
    assert source.everything() == before
    with redis.Redis(unix_socket_path=str(tmp_path / "data" / "valkey.sock")) as store:
        meta = keys.of_source(ids.source_id(source.name)).meta
        assert int(store.get(keys.FORMAT)) == int(store.hget(meta, "format")) == keys.FORMAT_VERSION


@pytest.mark.slow
@pytest.mark.parametrize("version", range(3, keys.FORMAT_VERSION + 1))
def test_a_killed_folders_archive_answers_from_its_files_and_its_backlog(
    servers, tmp_path, version
):
    source = opened(servers, f"{version}-killed.tar.gz", tmp_path / "data").source("line é")
    assert source.get("/archive")["files"] >= 1
    values = source.items("/values", limit=1000)
    assert len(values) == source.get()["values"]
    alarms = load(f"{version}-killed.json.gz")["alarms"]
    assert [one["value"] for one in values if one["alarm"]] == [one["value"] for one in alarms]
    backtest = source.call("POST", "/backtest", params={"wait": 50})
    assert (backtest["state"], backtest["values"], backtest["warnings"]) == (
        "done",
        len(values),
        [],
    )


def states(items, key="id"):
    return {item[key]: item["state"] for item in items}


@pytest.fixture(scope="module", params=LINES)
def line(request, tmp_path_factory):
    """A service on the stored line, what it first reads there, and what the line's writer read."""
    folder, then = (
        tmp_path_factory.mktemp("line"),
        load(f"{request.param.split('-')[0]}-line.json.gz"),
    )
    with Servers(folder) as servers:
        service = opened(servers, request.param, folder / "data")
        yield service, {name: eventful_line.stored(service.source(name)) for name in then}, then


def test_a_stored_line_reads_back_the_same_and_the_upgrade_opens_no_incident(line):
    _, now, then = line
    assert_holds(now, then)


def test_a_stored_line_knows_its_reports_stays_quiet_and_closes_shifts_that_return(line):
    service, _, then = line
    source, incidents = service.source(LINE), states(then[LINE]["incidents"])
    sent = eventful_line.reports(eventful_line.line_values(), 0, BOARDS)
    assert all(source.post(body)["duplicate"] for body in (sent[0], sent[-1]))

    for body in eventful_line.further_reports(BOARDS, BOARDS + 200, OPEN_SHIFTS | ACCEPTED):
        source.post(body)
    assert states(source.incidents()) == incidents

    for body in eventful_line.further_reports(BOARDS + 200, BOARDS + 300, ACCEPTED):
        source.post(body)
    returned = [one["id"] for one in then[LINE]["incidents"] if one["tests"][0] in OPEN_SHIFTS]
    assert [incidents[one] for one in returned] == ["open"] * len(OPEN_SHIFTS)
    assert states(source.incidents()) == incidents | dict.fromkeys(returned, "closed")


def test_the_line_of_format_2_has_every_condition_that_an_upgrade_must_keep():
    stored = load("2-line.json.gz")
    then = stored[LINE]
    assert states(then["faults"], "test") == {
        **dict.fromkeys([*OPEN_SHIFTS, "incapable"], "open"),
        **dict.fromkeys(CLOSED_SHIFTS | ACCEPTED, "closed"),
    }
    uppers = {stream["test"]: stream["thresholds"]["upper"] for stream in then["streams"]}
    assert uppers["waiting"] < STEP < uppers["settled"]
    assert {part["result"] for part in then["parts"]} == {"pass", "fail", "outlier"}
    assert sum(part["tries"] > 1 for part in then["parts"]) == len(eventful_line.RETESTED)
    assert {source["settings"]["shift_sigmas"] for source in stored.values()} == {6}


@pytest.mark.parametrize("version", LINE_VERSIONS)
def test_a_spot_pickled_in_a_shift_keeps_its_thresholds_and_carries_on(version):
    spot, thresholds = pickle.loads(
        gzip.decompress((FOLDER / f"{version}-spot.pickle.gz").read_bytes())
    )
    assert (tuple(spot.thresholds), spot.shifted) == (pytest.approx(thresholds), True)
    twin = copy.deepcopy(spot)
    rng = np.random.default_rng(1)
    assert spot.run(rng.normal(STEP, 1, 50)).all()
    assert np.count_nonzero(spot.run(rng.normal(size=300))) <= 3
    assert (spot.shifts, spot.shifted) == (0, False)
    twin.run(rng.normal(STEP, 1, 1000))
    assert (twin.shifts, twin.thresholds.lower < STEP < twin.thresholds.upper) == (1, True)
