import re
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from tests.archive.lines import QUICK, written
from tests.web.tab import OVERVIEW, Tab, view_of
from tests.web.traffic import wear_a_probe

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("web")]

KEY = "admin-key-0123456789"


@contextmanager
def tab_on(browser, service, *failures):
    tab = Tab(browser, service)
    tab.tolerate(*failures)
    with tab.page.context:
        yield tab
    assert tab.complaints == []


def test_with_the_archive_off_no_page_asks_for_it(browser, servers):
    service = servers.service(archive_url="off")
    source = service.source("ict")
    incident = wear_a_probe(source)["incident"]
    with tab_on(browser, service) as tab:
        for address, heading, text in [
            ("", OVERVIEW, "Sources"),
            (f"#/incidents/{incident}", "R101", "Evidence from R101"),
            (view_of(source, f"/streams/{source.streams()[0]['id']}"), "R101", "Latest values"),
            (view_of(source, "/parts/919"), "919", "A test keeps only its latest values"),
            (view_of(source, "/settings"), "ict", "Save settings"),
        ]:
            tab.visit(address, heading)
            expect(tab.page.locator("main")).to_contain_text(text)
            assert not re.search("Archive|Whole life|Backtest", tab.page.inner_text("body"))
    assert "<h2>Evidence" in source.client.get(f"/v1/incidents/{incident}/report").text


def test_an_archive_that_does_not_work_is_announced_and_the_pages_do_without(browser, servers):
    variables = QUICK | {"redis_url": servers.redis().url}
    first = servers.service(**variables)
    incident = wear_a_probe(first.source("ict"))["incident"]
    written(first.source("ict"))
    second = servers.service(**variables)
    first.stop()
    source = second.source("ict")
    source.send([4700] * 7, "R101", position=2)
    with tab_on(browser, second, "503") as tab:
        main, banner = tab.page.locator("main"), tab.page.get_by_role("complementary")
        tab.visit(f"#/incidents/{incident}", "R101")
        expect(banner).to_contain_text(re.compile("not working.*7 values waiting.*ARCHIVE_URL"))
        expect(main).to_contain_text(re.compile("cannot show this.*Evidence from R101"))
        report = source.client.get(f"/v1/incidents/{incident}/report").text
        assert re.search("only the values from when it opened.*<svg", report, re.S)
        tab.visit(view_of(source, f"/streams/{source.streams()[1]['id']}/life"), "R101")
        expect(main).to_contain_text("The archive cannot show this")

        source.call("POST", "/v1/archive/claim")
        tab.button("Load the latest").click()
        expect(main).to_contain_text(re.compile("lacks 920 values.*All 7 values"))
        tab.visit(view_of(source, "/archive"), "ict")
        expect(main).to_contain_text(re.compile("Working.*Missing920.*is gone"))
        expect(banner).to_have_count(0)


def test_a_backlog_is_counted_and_announced_once_it_fills_half_its_room(browser, servers):
    service = servers.service(archive_every_s=600)
    source = service.source("ict")
    source.send(range(10))
    with tab_on(browser, service) as tab:
        tab.visit("", OVERVIEW)
        expect(tab.card("Archive")).to_contain_text("Working10 values waiting")
        expect(tab.page.get_by_role("complementary")).to_have_count(0)
        state = source.get("/v1/archive")
        crowded = state | {"backlog_bytes": 0.75 * state["backlog_limit_bytes"]}
        # A working archive writes long before that, so the page is given such an answer.
        tab.page.route("**/v1/archive", lambda route: route.fulfill(json=crowded))
        expect(tab.page.get_by_role("complementary")).to_contain_text(re.compile("behind.*75%"))


def test_a_download_carries_the_key_in_no_address(browser, servers):
    service = servers.service(api_keys=f"admin:{KEY}")
    service.client.headers["Authorization"] = f"Bearer {KEY}"
    service.source("ict").send([1.25, 2.5])
    with tab_on(browser, service, "401") as tab:
        tab.visit("#/sources/ict/archive", "needs a key")
        tab.page.get_by_label("API key").fill(KEY)
        tab.page.keyboard.press("Enter")
        with tab.page.expect_download() as download:
            tab.button("Download CSV").click()
        assert download.value.suggested_filename == "ict values.csv"
        assert ",1.25," in download.value.path().read_text("utf-8-sig")
