"""Exactly once, whatever happens to the service, its store and its files."""

import shutil
import tarfile
import threading
import time
from pathlib import Path

import pytest
import redis

from tests.archive.lines import QUICK, answered, boards, files_in, send, stored, written
from tests.servers import eventually, fill, tailwatch
from tests.service.traffic import post_until_taken

slow = pytest.mark.slow


def test_the_log_outlives_snapshots_and_a_kill_and_a_shutdown_writes_it(servers):
    service = servers.service(snapshot_mb=0.01)
    source, folder = service.source("ict"), service.data_dir / "archive"
    sent = send(source, boards(40))
    eventually(lambda: service.metrics()["tailwatch_snapshots_total",])
    service.kill()
    service.start()
    sent += send(source, boards(5, 40))
    assert (answered(source), stored(folder)) == (sent, [])
    assert service.metrics()["tailwatch_archive_backlog_values", "ict"] == 90
    assert service.stop() == 0
    assert stored(folder) == sent


def test_deleting_streams_or_a_source_deletes_their_values(servers):
    service = servers.service(**QUICK)
    source, folder = service.source("ict"), service.data_dir / "archive"
    sent = send(source, boards(10))
    written(source)
    sent += send(source, boards(10, 10))
    source.call("DELETE", "/streams", params={"test": "A"})
    source.send([7], "A", position=0, head={"product": "ecu"})
    assert answered(source) == [*sent[1::2], 7]
    assert source.items("/values", test="A")[0]["lower"] is None
    eventually(lambda: stored(folder) == [*sent[1::2], 7])
    source.client.delete(source.path)
    source.send([8])
    assert answered(source) == [8]
    eventually(lambda: stored(folder) == [8])


@slow
def test_kills_in_the_middle_of_writing_and_merging_double_nothing(servers):
    variables = QUICK | {"redis_url": servers.redis().url, "snapshot_mb": 0.05}
    folder = servers.folder()
    steady, doomed = (servers.service(archive_url=folder, **variables) for _ in range(2))
    source, bodies, seen = steady.source("ict"), boards(800), []
    sent = [value for body in bodies for value in body["columns"]["value"]]

    def keep_sending():
        for body in bodies:
            post_until_taken(source, body)
            time.sleep(0.02)

    sender = threading.Thread(target=keep_sending)
    sender.start()
    while sender.is_alive():
        before = set(folder.glob("values/*/*/*"))
        # At the moment that a file appears, which is before Redis knows of it.
        while sender.is_alive() and set(folder.glob("values/*/*/*")) <= before:
            pass
        doomed.kill()
        seen.append(answered(source))
        doomed.start()
    assert len(seen) > 2
    assert all(some == sent[: len(some)] for some in seen)
    eventually(lambda: stored(folder) == sent)
    assert answered(source) == sent
    assert written(source)["files"] == len(list(folder.glob("values/*/*/*"))) < 20


@slow
def test_a_file_that_a_dead_replica_left_is_removed_and_the_log_is_trimmed(servers):
    store = servers.redis()
    service = servers.service(redis_url=store.url, snapshot_mb=0.001, **QUICK)
    source, folder = service.source("ict"), service.data_dir / "archive"
    sent = send(source, boards(20))
    written(source)
    (log,) = store.client.keys("*:log")
    eventually(lambda: store.client.xlen(log) == 0)
    service.kill()
    last = files_in(folder)[-1]
    shutil.copy(last, last.with_name(f"{last.name[:-16]}00000000.parquet"))
    partial, foreign = last.with_name(f".{last.name}.partial"), last.with_name("notes.txt")
    partial.touch(), foreign.touch()
    service.start()
    eventually(lambda: stored(folder) == sent and not partial.exists())
    assert foreign.exists()


@slow
def test_a_full_disk_holds_the_values_back_and_stops_no_report(servers):
    disk = servers.small_disk(4)
    if disk is None:
        pytest.skip("mounting is not allowed")
    source = servers.service(archive_url=disk / "archive", snapshot_mb=0.01, **QUICK).source("ict")
    sent = send(source, boards(20))
    written(source)
    filler = fill(disk)
    sent += send(source, boards(60, 20))
    assert "No space left" in eventually(lambda: source.get("/v1/archive")["problem"])
    assert answered(source) == sent
    filler.unlink()
    eventually(lambda: stored(disk / "archive") == sent)
    eventually(lambda: source.get("/v1/archive")["state"] == "ok")


@slow
def test_a_backlog_past_its_bound_is_given_up_and_every_answer_says_so(servers, tmp_path):
    service = servers.service(archive_backlog_mb=0.03, **QUICK)
    source, folder = service.source("ict"), service.data_dir / "archive"
    sent = send(source, boards(10))
    written(source)
    folder.rename(tmp_path / "away")
    eventually(lambda: source.get("/v1/archive")["state"] != "ok")
    sent += send(source, boards(300, 10))
    eventually(lambda: source.get("/archive")["backlog_bytes"] <= 0.03 * 2**20)
    (tmp_path / "away").rename(folder)
    status = written(source)
    lost, (warning,) = status["missing"], status["warnings"]
    assert f"lacks {lost} values from 2026-03-04T00:00:10Z" in warning
    assert answered(source) == sent[:20] + sent[20 + lost :]
    assert source.items("/values", serial="SN000309")[0]["lower"] == -9
    assert service.metrics()["tailwatch_archive_dropped_values_total", "ict"] == lost
    assert "its backlog was full" in service.log
    assert source.get("/values", points=10)["warnings"] == [warning]
    assert source.get("/values", until="2026-03-04T00:00:10Z")["warnings"] == []
    assert warning in source.client.get(f"{source.path}/values.csv").text.splitlines()[-1]
    out = tmp_path / "all.parquet"
    assert warning in tailwatch("export", "--source", "ict", out, url=service.url).stderr
    assert "the export is not whole" in tailwatch("read", out).stderr


@slow
def test_a_replica_with_a_folder_of_its_own_says_so_until_it_claims_the_archive(servers):
    variables = QUICK | {"redis_url": servers.redis().url}
    first = servers.service(**variables)
    send(first.source("ict"), boards(5))
    written(first.source("ict"))
    second = servers.service(**variables)
    source = second.source("ict")
    send(source, boards(5, 5))
    assert written(first.source("ict"))["values"] == 20
    assert source.get("/v1/archive")["state"] == "unshared"
    for path in ("values", "values.csv", "values/lots?test=A"):
        refusal = source.client.get(f"{source.path}/{path}")
        assert (refusal.status_code, "TAILWATCH_ARCHIVE_URL" in refusal.text) == (503, True)
    assert "is not the one that its store uses" in second.log
    first.stop()
    later = send(source, boards(5, 10))
    assert source.call("POST", "/v1/archive/claim")["state"] == "ok"
    assert answered(source) == later
    assert "is gone" in source.get("/values")["warnings"][0]
    shutil.copytree(
        *(one.data_dir / "archive/values" for one in (first, second)), dirs_exist_ok=True
    )
    second.stop()
    second.start()
    eventually(lambda: len(answered(source)) == 30 and not source.get("/values")["warnings"])


@slow
def test_a_damaged_file_is_named_and_a_removed_one_becomes_a_warning(servers):
    service = servers.service(**QUICK)
    source = service.source("ict")
    source.send(range(5000))
    written(source)
    (path,) = files_in(service.data_dir / "archive")
    whole = bytearray(path.read_bytes())
    whole[len(whole) // 3] ^= 1
    path.write_bytes(whole)
    refusal = source.client.get(f"{source.path}/values.csv")
    assert (refusal.status_code, path.name in refusal.text) == (503, True)
    path.unlink()
    page = source.get("/values")
    assert (page["items"], "lacks 5,000 values" in page["warnings"][0]) == ([], True)


@slow
def test_a_file_that_goes_missing_during_an_export_is_not_left_out_in_silence(servers, tmp_path):
    service = servers.service(**QUICK)
    source = service.source("ict")
    for start in (0, 5):
        source.send(range(start, start + 5))
        written(source)
    files_in(service.data_dir / "archive")[-1].unlink()
    result = tailwatch("export", "--source", "ict", tmp_path / "all.csv", url=service.url)
    assert "lacks 5 values" in result.stderr
    assert len((tmp_path / "all.csv").read_text("utf-8").splitlines()) == 1 + 5 + 1


@slow
def test_old_files_expire(servers):
    service = servers.service(archive_days=3 / 86_400, **QUICK)
    source = service.source("ict")
    send(source, boards(5))
    written(source)
    time.sleep(3)
    sent = send(source, boards(1, 5))
    eventually(lambda: stored(service.data_dir / "archive") == sent)
    assert (answered(source), source.get("/values")["warnings"]) == (sent, [])


@slow
def test_a_restore_takes_the_archive_back_and_sets_later_values_aside(servers, tmp_path):
    folder, backup = servers.folder(), tmp_path / "state.backup"
    service = servers.service(archive_url=folder, snapshot_mb=0.01, **QUICK)
    source = service.source("ict")
    sent = send(source, boards(30))
    written(source)
    assert tailwatch("backup", backup, "--data-dir", service.data_dir).returncode == 0
    before, later = set(files_in(folder)), []
    while before & set(files_in(folder)):  # until they have been merged into a later file
        later += send(source, boards(30, 30 + len(later) // 2))
        written(source)
    service.stop()
    assert tailwatch("restore", backup, "--data-dir", tmp_path / "new").returncode == 0
    source = servers.service(archive_url=folder, data_dir=tmp_path / "new", **QUICK).source("ict")
    sent += send(source, boards(10, 30, seed=1))
    assert (answered(source), source.get("/values")["warnings"]) == (sent, [])
    eventually(lambda: stored(folder) == sent)
    assert stored(folder, "set-aside") == later
    url = str(source.client.base_url)
    assert tailwatch("send", folder / "set-aside", "--source", "ict", url=url).returncode == 0
    assert answered(source) == sent + later


@slow
def test_a_backup_holds_the_backlog_and_one_restored_with_no_files_says_so(servers, tmp_path):
    service, backup = servers.service(snapshot_mb=0.01), tmp_path / "state.backup"
    source = service.source("ict")
    send(source, boards(5))
    service.stop()
    service.start()
    pending = send(source, boards(40, 5))
    eventually(lambda: service.metrics()["tailwatch_snapshots_total",])
    assert tailwatch("backup", backup, "--data-dir", service.data_dir).returncode == 0
    assert tailwatch("restore", backup, "--data-dir", tmp_path / "new").returncode == 0
    restored = servers.service(data_dir=tmp_path / "new").source("ict")
    assert answered(restored) == pending
    assert "lacks 10 values" in restored.get("/values")["warnings"][0]


@slow
def test_after_an_upgrade_the_archive_begins_with_the_next_report(servers, tmp_path):
    with tarfile.open(Path(__file__).parents[1] / "store/formats/2-killed.tar.gz") as old:
        old.extractall(tmp_path / "old", filter="data")
    service = servers.service(data_dir=tmp_path / "old", **QUICK)
    source = service.source("waiting")
    assert "begins with the source's next report" in source.get("/values")["warnings"][0]
    source.send([7.5])
    page = source.get("/values")
    assert [(one["value"], one["lower"], one["upper"]) for one in page["items"]] == [(7.5, -9, 9)]
    assert page["warnings"][0].endswith("600 values")
    assert written(source)["values"] == 1


@slow
def test_with_the_archive_off_nothing_is_kept(servers):
    service = servers.service(archive_url="off", snapshot_mb=0.001)
    source = service.source("ict")
    send(source, boards(10))
    with redis.Redis(unix_socket_path=str(service.data_dir / "valkey.sock")) as store:
        eventually(lambda: not any(map(store.xlen, store.keys("*:log"))))
    assert source.client.get(f"{source.path}/values").json()["kind"] == "archive"
    assert source.get("/v1/archive")["state"] == "off"
    assert not (service.data_dir / "archive").exists()
