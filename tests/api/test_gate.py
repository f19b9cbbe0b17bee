import asyncio

import pytest
from starlette.responses import StreamingResponse

from tailwatch.api import gate
from tailwatch.api.access import Access
from tailwatch.api.app import create_app
from tailwatch.api.keys import Keyring
from tailwatch.service.config import Config
from tailwatch.service.service import Service
from tailwatch.store.database import Database

PATIENCE_S = 0.02


@pytest.fixture
def app(monkeypatch, tmp_path):
    monkeypatch.setattr(gate, "_BODY_PATIENCE_S", PATIENCE_S)
    service = Service(Config(), Database(f"unix://{tmp_path}/unused"))
    return create_app(service, Access(Keyring(), local=True, allowed_hosts=[]))


def answer(app, method, path, more_body):
    """The status and body that a client gets, if it sends one piece and then stays silent."""
    pieces, sent = asyncio.Queue(), asyncio.Queue()
    pieces.put_nowait({"type": "http.request", "body": b"", "more_body": more_body})
    scope = {"type": "http", "method": method, "path": path, "headers": [], "query_string": b""}
    asyncio.run(app(scope, pieces.get, sent.put))
    start, *rest = (sent.get_nowait() for _ in range(sent.qsize()))
    return start["status"], b"".join(message["body"] for message in rest)


def test_a_body_that_stops_coming_is_given_up(app):
    assert answer(app, "POST", "/v1/diagnose", more_body=True)[0] == 408


def test_a_feed_outlasts_the_patience_for_a_body(app):
    async def events():
        await asyncio.sleep(5 * PATIENCE_S)
        yield b"late"

    app.add_route("/feed", lambda _: StreamingResponse(events()))
    assert answer(app, "GET", "/feed", more_body=False) == (200, b"late")
