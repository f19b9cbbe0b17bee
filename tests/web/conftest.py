import os

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.servers import Servers, eventually
from tests.web.tab import Tab

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
    "--disable-quic",
]


@pytest.fixture(scope="package")
def browser(program):
    path = program(os.environ.get("CHROMIUM", "chromium"))
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture(scope="package")
def demo(browser, tmp_path_factory):
    """The demo, once its bearing and its plate both show damage."""
    with Servers(tmp_path_factory.mktemp("demo")) as servers:
        service = servers.service(command=("demo", "--tests", "20"))
        eventually(lambda: service.client.get("/v1/faults").text.count('"damage"') > 1, 120)
        yield service


@pytest.fixture
def open_tab(browser):
    """Opens tabs, and fails the test on anything that one of them complained of."""
    tabs = []

    def opened(service, **options):
        context = browser.new_context(base_url=service.url, locale="en-GB", **options)
        tabs.append(Tab(context.new_page(), service.url))
        return tabs[-1]

    yield opened
    for tab in tabs:
        tab.page.context.close()
    assert [complaint for tab in tabs for complaint in tab.complaints] == []


@pytest.fixture
def tab(open_tab, demo):
    return open_tab(demo)


@pytest.fixture
def tester(demo, request):
    """A source of the test's own, on the demo's service."""
    source = demo.source(request.node.originalname)
    yield source
    demo.client.delete(source.path)
