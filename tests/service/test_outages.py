"""Trouble with one shard, one replica or one permission stays where it is."""

import asyncio
import itertools

import numpy as np
import pytest

from tailwatch import ids
from tailwatch.service.config import Config
from tailwatch.service.service import Service
from tailwatch.source.entries import Measurements
from tailwatch.store import keys, sources
from tailwatch.store.database import Database
from tests.receivers import http_receiver
from tests.reports import panels
from tests.servers import eventually, tailwatch


def run(source, size, level):
    values = np.random.default_rng(size).normal(level, 1, size)
    source.send(values, head={"lot": "L1"}, lower=-9, upper=9)


@pytest.mark.slow
@pytest.mark.parametrize("holds_the_list", [False, True])
def test_with_a_shard_down_the_others_carry_on_and_say_what_is_missing(servers, holds_the_list):
    nodes = servers.cluster(options=["cluster-require-full-coverage no"])

    def shard(key):
        return nodes[0].client.execute_command("CLUSTER KEYSLOT", key) * 3 // 16384

    def name_on(wanted):
        names = (f"ict-{number}" for number in itertools.count())
        return next(name for name in names if shard(ids.source_id(name)) == wanted)

    dead = (shard(keys.SOURCES) + (not holds_the_list)) % 3
    service = servers.service(redis_url=f"redis+cluster://127.0.0.1:{nodes[dead - 1].port}")
    source, peer = (service.source(name_on(at % 3)) for at in (dead + 1, dead))
    for one in (source, peer):
        run(one, 400, 0)
    source.get("/v1/sources")
    nodes[dead].kill()

    run(source, 60, 7)
    source.send([0], "another", {"lot": "L2"})
    assert [fault["state"] for fault in source.faults()] == ["open"]
    for path in ("/v1/sources", "/v1/faults", "/v1/incidents"):
        page = source.get(path)
        assert (len(page["items"]), page["missing"]) == (1, [peer.name])
    scraped = service.metrics()
    assert scraped["tailwatch_open_faults", source.name, "undetermined"] == 1
    assert [scraped["tailwatch_source_unreachable", one.name] for one in (source, peer)] == [0, 1]
    assert "without a peer" in service.log

    nodes[dead].start()
    eventually(lambda: source.get("/v1/sources")["missing"] == [])


def test_a_deletion_between_the_listing_and_the_append_leaves_no_live_source_unlisted(servers):
    url = servers.redis().url

    class Raced(Database):
        async def run(self, script, *arguments):
            if script == "append":
                await sources.delete(self, "a")
            return await super().run(script, *arguments)

    async def listed():
        database = Raced(url)
        await Service(Config(), database).write("a", Measurements.of(panels([1.0]), 0))
        names = await sources.names(database)
        await database.close()
        return names

    assert asyncio.run(listed()) == ["a"]


@pytest.mark.slow
def test_webhooks_go_on_after_a_backup_from_before_the_first_fault_is_restored(servers, tmp_path):
    with http_receiver(204) as receiver:
        url = f"http://127.0.0.1:{receiver.server_port}/"
        service = servers.service(webhook_urls=url, webhook_secret="s")
        source, place = service.source("a"), ("--data-dir", service.data_dir)
        run(source, 400, 0)
        assert tailwatch("backup", tmp_path / "b", *place).returncode == 0
        run(source, 60, 7)
        eventually(lambda: receiver.calls)
        service.client.delete(source.path)
        service.stop()
        assert tailwatch("restore", tmp_path / "b", *place).returncode == 0
        receiver.calls.clear()
        service.start()
        run(source, 60, 7)
        eventually(lambda: any(b"fault.opened" in body for *_, body in receiver.calls))


@pytest.mark.slow
def test_a_user_without_dangerous_commands_will_do_and_a_lesser_one_is_told_what_it_lacks(servers):
    redis = servers.redis(
        ["user own on >pw ~tailwatch:* +@all -@dangerous", "user few on >pw ~other:* +@all"]
    )
    source = servers.service(redis_url=redis.url.replace("//", "//own:pw@")).source("a")
    run(source, 60, 7)
    assert len(source.faults()) == 1
    assert source.client.delete(source.path).status_code == 204
    refused = tailwatch("serve", "--port", 0, "--redis-url", redis.url.replace("//", "//few:pw@"))
    assert ("lacks a permission" in refused.stderr, "password" in refused.stderr) == (True, False)
