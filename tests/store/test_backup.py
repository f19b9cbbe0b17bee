import gzip

import pytest

from tailwatch.store import keys
from tests.servers import tailwatch
from tests.service.traffic import SETTINGS, panel_bodies, undisturbed


@pytest.mark.slow
def test_a_backup_of_a_running_embedded_store_carries_on_in_a_cluster(service, servers, tmp_path):
    bodies, file = panel_bodies(160), tmp_path / "state.backup"
    answers, result = undisturbed(service, "moved", bodies)
    old = servers.service(snapshot_mb=0.2)
    old.source("other").send([1])
    old.source("moved").configure(**SETTINGS)
    for body in bodies[:95]:
        old.source("moved").post(body)
    assert tailwatch("backup", file, "--data-dir", old.data_dir).stdout.startswith("saved 2 ")

    url = servers.cluster(2)[0].url
    assert tailwatch("restore", file, "--redis-url", url).stdout.startswith("restored 2 ")
    source = servers.service(redis_url=url).source("moved")
    again = [source.post(body) for body in bodies]
    assert [answer["duplicate"] for answer in again] == [True] * 95 + [False] * 65
    assert ([answer["alarms"] for answer in again], source.everything()) == (answers, result)
    assert "no sources" in tailwatch("restore", file, "--redis-url", url).stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"test,value\n", "not a Tailwatch backup"),
        (gzip.compress(b'{"tailwatch_backup": 1}\n')[:-4], "cut off"),
        (gzip.compress(b'{"tailwatch_backup": 999}\n'), "format 999"),
    ],
    ids=["other", "cut", "newer"],
)
def test_a_bad_backup_is_refused_before_anything_is_written(servers, tmp_path, content, words):
    redis = servers.redis()
    (tmp_path / "file").write_bytes(content)
    result = tailwatch("restore", tmp_path / "file", "--redis-url", redis.url)
    assert (result.returncode, words in result.stderr, redis.client.dbsize()) == (1, True, 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("key", "words"), [(keys.FORMAT, "format 999"), (keys.RESTORING, "not finished")]
)
def test_a_newer_or_half_restored_store_is_refused_untouched(servers, key, words):
    redis = servers.redis()
    redis.client.set(key, 999)
    result = tailwatch("serve", "--port", 0, "--redis-url", redis.url)
    assert (result.returncode, words in result.stderr) == (1, True)
    assert redis.client.info()["rdb_changes_since_last_save"] == 1
