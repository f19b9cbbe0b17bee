import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.receivers import http_receiver
from tests.servers import Servers
from tests.web.tab import Tab
from tests.web.traffic import run_a_line

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
    "--disable-quic",
    "--disable-gpu",
    "--disable-gpu-compositing",
    "--disable-software-rasterizer",
    "--disable-smooth-scrolling",
]


@pytest.fixture(scope="package")
def browser(program):
    # The headless shell is the same engine, at half the cost.
    name = "chromium-headless-shell" if shutil.which("chromium-headless-shell") else "chromium"
    path = program(os.environ.get("CHROMIUM", name))
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture(scope="package")
def chat():
    """Where the plant's notifications go."""
    with http_receiver(200) as server:
        yield server


@pytest.fixture(scope="package")
def plant(browser, chat, tmp_path_factory):
    """One service for all the browser's tests, with the line of `run_a_line` on it."""
    with Servers(tmp_path_factory.mktemp("plant")) as servers:
        address = f"json://user:s3cret@127.0.0.1:{chat.server_port}/t0ken"
        service = servers.service(notify_urls=address, notify_severity="critical")
        run_a_line(service)
        yield service


@pytest.fixture(scope="package")
def shared_tab(browser, plant):
    """Loading the page costs more than most tests, so they take turns in one tab."""
    tab = Tab(browser, plant)
    yield tab
    tab.page.context.close()


@pytest.fixture
def tab(shared_tab):
    """The test fails on anything that the tab complained of."""
    yield shared_tab
    assert shared_tab.reset() == []


@pytest.fixture
def tester(plant, tab, request):
    """A source of the test's own."""
    source = plant.source(request.node.originalname)
    yield source
    tab.leave()
    plant.client.delete(source.path)
