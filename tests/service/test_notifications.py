import hashlib
import hmac
import json

import numpy as np
import pytest

from tests.receivers import http_receiver
from tests.servers import eventually


def noise(size, mean=0):
    return np.random.default_rng(size).normal(mean, 1, size)


def break_and_mend(source):
    source.send([*noise(400), *noise(40, 7)], lower=-9, upper=9)
    source.send(noise(150))
    (fault,) = source.faults(state="closed")
    return fault


@pytest.fixture
def receiver():
    with http_receiver(500) as server:
        yield server


@pytest.mark.slow
def test_webhooks_are_signed_in_order_and_repeated_across_a_kill(servers, receiver):
    url = f"http://127.0.0.1:{receiver.server_port}/hook/t0ken"
    service = servers.service(webhook_urls=url, webhook_secret="s3cret")
    fault = break_and_mend(service.source("a"))
    eventually(lambda: len(receiver.calls) >= 2)
    service.kill()
    receiver.status = 204
    service.start()
    eventually(lambda: [call[0] for call in receiver.calls].count(204) == 2)

    bodies = [json.loads(body) for _, _, body in receiver.calls]
    assert [body["event"] for body in bodies] == ["fault.opened"] * (len(bodies) - 1) + [
        "fault.closed"
    ]
    assert bodies[-1]["fault"] == fault
    assert len({headers["Tailwatch-Delivery"] for _, headers, _ in receiver.calls}) == 2
    for _, headers, body in receiver.calls:
        signed = headers["Tailwatch-Timestamp"].encode() + b"." + body
        assert (
            headers["Tailwatch-Signature"]
            == "sha256=" + hmac.new(b"s3cret", signed, hashlib.sha256).hexdigest()
        )
    assert "t0ken" not in service.log
    assert "s3cret" not in service.log


@pytest.mark.slow
def test_webhooks_can_be_of_incidents_and_a_refused_one_does_not_block_the_rest(servers, receiver):
    receiver.status = lambda body: 400 if b"incident.opened" in body else 204
    url = f"http://127.0.0.1:{receiver.server_port}/"
    service = servers.service(webhook_urls=url, webhook_secret="s", webhook_events="incidents")
    fault = break_and_mend(service.source("a"))
    eventually(lambda: receiver.calls and b"incident.closed" in receiver.calls[-1][2])
    assert {json.loads(body)["incident"]["id"] for *_, body in receiver.calls} == {
        fault["incident"]
    }
    assert service.metrics()["tailwatch_webhook_drops_total",] == 1


def read_until_closed(response):
    events, event = [], {}
    for line in response.iter_lines():
        if line:
            event |= dict([line.split(": ", 1)])
        elif "data" in event:
            events.append(event)
            if event["event"] == "fault.closed":
                return events
        event = event if line else {}
    raise AssertionError("the feed ended")


def test_the_feed_is_live_and_resumes_where_it_was_left(source):
    follow = {"method": "GET", "url": "/v1/events", "params": {"source": source.name}}
    with source.client.stream(**follow) as response:
        fault = break_and_mend(source)
        events = read_until_closed(response)
    told = [json.loads(event["data"])["alarm"] for event in events if event["event"] == "alarm"]
    assert told == source.alarms()[: len(told)]
    assert len(told) >= 35
    assert json.loads(events[-1]["data"])["fault"] == fault
    with source.client.stream(**follow, headers={"Last-Event-ID": events[9]["id"]}) as response:
        assert read_until_closed(response) == events[10:]
    with source.client.stream(**follow, headers={"Last-Event-ID": "99999999"}) as response:
        assert "event: gap" in next(response.iter_text())
