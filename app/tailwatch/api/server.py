"""Runs the service, from its first checks to its last snapshot."""

import asyncio
import contextlib
import gc
import logging
import signal
import socket
import sys
from collections.abc import Callable, Coroutine
from concurrent.futures import Future, ThreadPoolExecutor
from types import FrameType
from typing import Any

import uvicorn

from tailwatch.api.access import Access, is_loopback
from tailwatch.api.app import create_app
from tailwatch.api.keys import Keyring
from tailwatch.offline.compiling import AbandonedError, abandon, telling
from tailwatch.offline.warm_up import warm_up
from tailwatch.service.config import Config
from tailwatch.service.service import Service
from tailwatch.store.database import Database
from tailwatch.store.disk import Disk
from tailwatch.store.embedded import store_url
from tailwatch.store.errors import UnavailableError

log = logging.getLogger(__name__)

_DRAIN_S = 20
_LOOK_EVERY_S = 0.02

Companion = Callable[[Service], Coroutine[Any, Any, None]]


class StartError(Exception):
    """The service cannot start as it is set up."""


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, service: Service) -> None:
        super().__init__(config)
        self._service = service

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """Unlike uvicorn's, this does not raise the signal again: the store closes after it."""
        self.force_exit = self.should_exit and sig == signal.SIGINT
        self.should_exit = self._service.stopping = True


def run(config: Config, companion: Companion | None = None) -> None:
    """Serve until SIGTERM or Ctrl-C. `companion` runs beside the service for as long."""
    access = _access(config)
    if config.webhook_urls and not config.webhook_secret:
        raise StartError("webhooks are signed, so set TAILWATCH_WEBHOOK_SECRET too")
    if config.wait_replicas and not config.redis_url:
        raise StartError("the embedded store has no replicas to wait for: give --redis-url")
    with contextlib.ExitStack() as stack:
        warm = stack.enter_context(ThreadPoolExecutor(1)).submit(_warm_up)
        stack.callback(abandon.set)
        url = stack.enter_context(store_url(config.outside_url, config.data_dir))
        listener = stack.enter_context(_bind(config.host, config.port))
        runner = stack.enter_context(asyncio.Runner(loop_factory=_new_loop))
        runner.run(_serve(config, access, url, listener, warm, companion))


async def _serve(
    config: Config,
    access: Access,
    url: str,
    listener: socket.socket,
    warm: Future[None],
    companion: Companion | None,
) -> None:
    disk = None if config.redis_url else Disk(config.data_dir)
    database = Database(url, complaint=disk.complaint) if disk else Database(url)
    service = Service(config, database, disk, is_compiled=False)
    try:
        # A Redis that is only late, as in a cluster that starts all at once, is waited for.
        with contextlib.suppress(UnavailableError):
            await service.database.connect()
        settings = uvicorn.Config(
            create_app(service, access),
            log_config=None,
            access_log=False,
            server_header=False,
            proxy_headers=False,
            ws="none",
            timeout_keep_alive=75,
            timeout_graceful_shutdown=_DRAIN_S,
        )
        listener.listen()
        server = _Server(settings, service)
        host = f"[{config.host}]" if ":" in config.host else config.host
        address = f"http://{host}:{listener.getsockname()[1]}"
        beside = asyncio.create_task(_get_ready(server, service, warm, address, companion))
        beside.add_done_callback(_report_failure)
        await server.serve([listener])
        beside.cancel()
        if warm.done() and warm.exception():
            raise StartError(f"cannot compile the numerical code: {warm.exception()!r:.500}")
        log.info("stopped")
    finally:
        service.parsers.close()
        await service.database.close()


def _warm_up() -> None:
    with contextlib.suppress(AbandonedError), telling(log.info):
        warm_up()


async def _get_ready(
    server: _Server, service: Service, warm: Future[None], address: str, companion: Companion | None
) -> None:
    while not (warm.done() or service.stopping):
        await asyncio.sleep(_LOOK_EVERY_S)
    if service.stopping or warm.exception():
        server.should_exit = service.stopping = True
        service.started.set()
        return
    # numba's many objects would make every full collection a pause of tens of milliseconds.
    gc.collect()
    gc.freeze()
    gc.enable()
    service.is_compiled = True
    service.started.set()
    log.info(f"serving on {address}")
    if companion:
        await companion(service)


def _report_failure(task: asyncio.Task[None]) -> None:
    if not task.cancelled() and task.exception():
        log.error("the feed stopped", exc_info=task.exception())


def _access(config: Config) -> Access:
    try:
        text = config.api_keys.get_secret_value() if config.api_keys else ""
        if config.api_keys_file:
            text += "\n" + config.api_keys_file.read_text("utf-8-sig")
        keyring = Keyring(text)
    except UnicodeError:
        raise StartError(f"expected {config.api_keys_file} in UTF-8") from None
    except (OSError, ValueError) as error:
        raise StartError(str(error)) from None
    if text and not keyring:
        raise StartError("API keys are set up, but the setting or the file holds none")
    local = is_loopback(config.host)
    if not (keyring or local or config.allow_no_keys):
        raise StartError(
            f"anyone who can reach {config.host} could change or delete everything: set"
            " TAILWATCH_API_KEYS, or give --allow-no-keys if that is what you want"
        )
    return Access(keyring, local, config.allowed_hosts)


def _bind(host: str, port: int) -> socket.socket:
    listener = socket.socket(
        socket.AF_INET6 if ":" in host else socket.AF_INET, proto=socket.IPPROTO_TCP
    )
    try:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, sys.platform != "win32")
        listener.bind((host, port))
    except OSError as error:
        listener.close()
        raise StartError(f"cannot listen on {host} port {port}: {error.strerror}") from None
    return listener


def _new_loop() -> asyncio.AbstractEventLoop:
    if sys.platform == "win32":
        return asyncio.new_event_loop()
    import uvloop

    return uvloop.new_event_loop()
