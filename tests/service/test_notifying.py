"""Chat and mail, on receivers at loopback."""

import email
import email.policy
import json

import numpy as np
import pytest
from aiosmtpd.controller import Controller

from tests.receivers import http_receiver
from tests.servers import eventually, free_port, tailwatch


def run(source, size, level, test="R1", positions=1):
    values = np.random.default_rng([size, *source.name.encode()]).normal(level, 1, size * positions)
    source.send(values, test, {"lot": f"L{level}"}, position=[*range(positions)] * size)


@pytest.fixture
def mailbox():
    class Handler:
        async def handle_DATA(self, _server, _session, envelope):
            server.mails.append(
                email.message_from_bytes(envelope.content, policy=email.policy.default)
            )
            return "250 OK"

    server = Controller(Handler(), hostname="127.0.0.1", port=free_port())
    server.mails = []
    server.url = f"mailto://127.0.0.1:{server.port}?from=tailwatch@example.com&to=shift@example.com"
    server.start()
    yield server
    server.stop()


@pytest.fixture
def chat():
    with http_receiver(200) as server:
        server.url = f"json://user:s3cret@127.0.0.1:{server.server_port}/t0ken"
        server.titles = lambda: [
            json.loads(body)["title"] for status, _, body in server.calls if status == 200
        ]
        yield server


@pytest.mark.slow
def test_an_incident_is_told_as_it_opens_and_closes_even_across_a_kill(servers, mailbox, chat):
    chat.status = 500
    service = servers.service(
        notify_urls=f"{mailbox.url} {chat.url}", public_url="https://line.example"
    )
    source, test = service.source("a"), "<b>R1</b> <!channel>"
    run(source, 400, 0, test)
    run(source, 30, 20, test)
    eventually(lambda: mailbox.mails and chat.calls)
    (incident,) = source.incidents()
    text = mailbox.mails[0].get_body(("plain", "html")).get_content()
    assert f"https://line.example/#/incidents/{incident['id']}" in text
    assert "known" in text
    assert "<b>" not in text or mailbox.mails[0].get_content_type() == "text/plain"

    service.kill()
    chat.status = 200
    service.start()
    eventually(chat.titles, timeout_s=60)
    run(source, 30, 0, test)
    eventually(lambda: len(chat.titles()) == 2)
    assert [title.split()[0] for title in chat.titles()] == ["Warning", "Closed"]
    assert "<!channel>" not in chat.titles()[0]
    assert not any(secret in service.log for secret in ("s3cret", "t0ken"))


@pytest.mark.slow
def test_a_shared_reel_is_told_once_and_a_flood_becomes_a_digest(servers, chat):
    service = servers.service(notify_urls=chat.url, notify_every_s=2)
    testers = [service.source(name) for name in "ab"]
    for size, level in ((400, 0), (30, 20)):
        for source in testers:
            run(source, size, level, positions=2)
            source.faults()
    assert testers[1].incidents()[0]["related"] == [testers[0].incidents()[0]["id"]]
    eventually(chat.titles)
    for number in range(12):
        run(service.source(f"c{number}"), 40, 0, f"T{number}")
        run(service.source(f"c{number}"), 15, 20, f"T{number}")

    def told():
        return sum(json.loads(body)["message"].count("/#/incidents/") for *_, body in chat.calls)

    eventually(lambda: told() >= 13)
    assert told() == 13 > len(chat.calls)
    assert not any(" on b:" in body.decode() for *_, body in chat.calls)
    assert service.client.post("/v1/notifications/test").json()["items"][0]["delivered"]


@pytest.mark.slow
def test_a_test_message_says_which_address_failed_and_keeps_its_secret(mailbox, chat):
    chat.status = 403
    done = tailwatch("notify-test", notify_urls=f"{mailbox.url},{chat.url}")
    assert (done.returncode, done.stdout) == (
        1,
        "mailto (number 1): sent\njson (number 2): FAILED\n",
    )
    assert mailbox.mails[0]["Subject"] == "Tailwatch: test message"
    refused = tailwatch("notify-test", notify_urls="nothing://s3cret")
    assert "number 1" in refused.stderr
    assert "s3cret" not in refused.stderr + done.stderr
