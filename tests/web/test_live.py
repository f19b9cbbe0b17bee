import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.web.tab import OVERVIEW, Tab, view_of

pytestmark = pytest.mark.xdist_group("web")

READ, WRITE, ADMIN = (f"{role}-key-0123456789" for role in ("read", "write", "admin"))

DROP = """([name, text]) => {
    const transfer = new DataTransfer();
    transfer.items.add(new File([text], name));
    return transfer;
}"""


@pytest.mark.slow
def test_a_refresh_keeps_the_focus_the_scroll_and_what_was_typed(tab, tester):
    names, page = [f"R{number}" for number in range(40)], tab.page
    values = np.outer(np.tile([-1, 0, 1], 4), np.linspace(2, 1, 40))
    tester.send(values.ravel(), names * 12, lower=-10, upper=10)
    tab.visit(view_of(tester), tester.name)
    tab.link("R20").focus()
    scrolled = page.evaluate("scrollY")
    assert scrolled > 0

    # Wider limits move its row to the end, and nothing but the page's own timer fetches them.
    tester.send([-1, 0, 1] * 4, "R20", lower=-99, upper=99)
    expect(page.locator("tbody a").last).to_have_text("R20")
    expect(tab.link("R20")).to_be_focused()
    assert page.evaluate("scrollY") == scrolled
    tab.link("R21").press("Enter")
    tab.shows("R21")
    page.go_back()
    tab.shows(tester.name)
    assert page.evaluate("scrollY") == scrolled

    tab.link("Settings").click()
    page.locator("[name=risk]").fill("0.00")
    tester.send([0])
    tab.refresh()
    expect(page.locator(".heading")).to_contain_text("493 values")
    page.keyboard.type("2")
    expect(page.locator("[name=risk]")).to_have_value("0.002")


@pytest.mark.slow
def test_a_lost_connection_is_announced_and_mends_itself(tab):
    page = tab.page
    tab.tolerate("ERR_INTERNET_DISCONNECTED")
    tab.visit("", OVERVIEW)
    page.context.set_offline(True)
    tab.refresh()
    expect(page.get_by_role("alert")).to_contain_text("Connection lost. This is how things stood")
    expect(page).to_have_title("Offline · Tailwatch")
    tab.shows(OVERVIEW)
    page.context.set_offline(False)
    expect(tab.button("Live")).to_be_visible()
    expect(page.get_by_role("alert")).to_be_empty()


@pytest.mark.slow
def test_a_new_service_asks_for_keys_and_takes_a_dropped_file(browser, servers, request):
    service = servers.service(api_keys=f"read:{READ},write:{WRITE},admin:{ADMIN}")
    tab = Tab(browser, service)
    request.addfinalizer(tab.page.context.close)
    page = tab.page
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    tab.tolerate("401", "403", "422", "net::ERR_")

    def enter(key):
        page.get_by_label("API key").fill(key)
        page.keyboard.press("Enter")

    def drop(name, text):
        transfer = page.evaluate_handle(DROP, [name, text])
        page.locator(".drop").dispatch_event("drop", {"dataTransfer": transfer})

    tab.visit("", "needs a key")
    enter("not-a-key")
    expect(page.locator(".problem")).to_have_text("The service does not know that key.")
    enter(READ)
    tab.shows("No data yet")
    expect(page.locator("pre").first).to_contain_text(f"curl {service.url}/v1/sources/")

    drop("panel.csv", "test,value\nR1,1.5\nR2,2.5\nR3,broken\n")
    tab.button("Send to tester-1").click()
    expect(page.get_by_role("dialog")).to_contain_text("role write, got a read key")
    enter(WRITE)
    expect(page.locator(".uploads")).to_contain_text(re.compile("2 values added.*1 left out"))
    drop("empty.csv", "")
    expect(page.locator(".uploads li").first).to_contain_text("Cannot be read empty.csv")
    tab.button("Discard").click()

    # A mistyped key on the way does not cost the user their changes.
    tab.visit("#/sources/tester-1/settings", "tester-1")
    page.locator("[name=risk]").fill("0.002")
    tab.button("Save settings").click()
    expect(page.get_by_role("dialog")).to_contain_text("role admin, got a write key")
    enter("not-a-key")
    expect(page.get_by_role("dialog")).to_contain_text("does not know that key")
    tab.refresh()
    enter(ADMIN)
    expect(page.get_by_role("status")).to_have_text("Saved.")
    page.reload()
    expect(page.locator("[name=risk]")).to_have_value("0.002")
    assert page.evaluate("localStorage.length") == 0
    assert not any("-key" in url for url in requests)

    service.kill()
    tab.refresh()
    expect(page.get_by_role("alert")).to_contain_text("Connection lost")
    assert tab.complaints == []
