import csv
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.web.tab import view_of
from tests.web.traffic import wear_a_probe

pytestmark = pytest.mark.xdist_group("web")


def test_the_demo_is_explored_from_its_overview_on_a_dark_tablet(open_tab, demo):
    tab = open_tab(demo, viewport={"width": 768, "height": 1024}, color_scheme="dark")
    page = tab.page
    tab.visit("", "open faults")
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    expect(tab.card("Sources").get_by_role("link")).to_have_text(
        ["simulated-ict-1", "simulated-ict-2", "simulated-spindle", "simulated-wing"]
    )
    expect(tab.card("Open faults")).to_contain_text("scored past the threshold")
    assert not tab.overflows()

    tab.link("bearing").click()
    tab.link("Open the monitor").click()
    expect(tab.card("Spectrum")).to_contain_text("Frequency (kHz)")
    assert tab.painted("bad") == [True, True]
    assert not tab.overflows()
    tab.card("Alarms").locator("tbody a").first.click()
    expect(tab.card("What the monitor saw")).to_contain_text("kHz")

    tab.visit("#/sources/simulated-wing", "simulated-wing")
    tab.card("Monitors").get_by_role("link").click()
    expect(page.locator(".matrix button")).to_have_count(30)
    page.get_by_label("Path 2-4:").press("ArrowRight")
    page.keyboard.press("Enter")
    expect(tab.card("Scores of path 2-5")).to_contain_text("Alarm")
    expect(page.locator(":focus")).to_contain_text(re.compile("[△▲]"))
    assert page.url.endswith("/monitors/skin?path=2-5")
    assert not tab.overflows()

    tab.visit("#/sources/simulated-ict-1", "simulated-ict-1")
    assert not tab.overflows()
    page.locator("tbody a").first.click()
    expect(page.locator("canvas")).not_to_have_count(0)
    assert not tab.overflows()
    tab.button("Switch between light and dark").click()
    expect(page.locator("html")).to_have_attribute("data-theme", "light")
    assert tab.painted("series")[0]


def test_an_incident_says_what_to_do_gives_its_parts_and_is_accepted(tab, tester):
    fault, page = wear_a_probe(tester), tab.page
    tab.visit("#/incidents", "Incidents")
    page.locator(f"a[href$='{fault['incident']}']").first.click()
    tab.shows("R101 is failing parts at position 1")
    expect(tab.card("What to do")).to_contain_text("Check the probes")
    with page.expect_download() as download:
        tab.button("Parts to hold (CSV)").click()
    assert 60 <= len(download.value.path().read_text().splitlines()) - 1 <= 66
    tab.button("Acknowledge…").click()
    page.get_by_label("Accept the new level").check()
    page.locator("dialog").get_by_role("button", name="Acknowledge").click()
    expect(tab.card("What to do")).to_have_count(0)
    assert [incident["state"] for incident in tester.incidents()] == ["closed"]


def test_a_fault_is_read_and_acknowledged_by_keyboard(tab, tester):
    fault, page = wear_a_probe(tester), tab.page
    tab.visit(f"#/faults?source={tester.name}", "Faults")
    tab.link("R101").press("Enter")
    expect(page.locator(".verdict")).to_contain_text("Equipment" + fault["evidence"])
    expect(page.locator("main")).to_be_focused()
    expect(tab.card("Window").locator(".title")).to_contain_text(
        ["Limits 4.465 to 4.935 kohm", "Limits 4.465 to 5 kohm"]
    )
    expect(page.get_by_role("img", name="Histogram")).to_have_count(2)
    assert tab.painted("bad") == [True, False]
    clusters = tester.get(f"/v1/faults/{fault['id']}/evidence")["diagnosis"]["clusters"]
    expect(tab.card("Capability").locator("tbody td:last-child")).to_have_text(
        ["Faulty" if cluster["faulty"] else "Capable" for cluster in clusters]
    )

    tab.button("Acknowledge…").press("Enter")
    page.keyboard.type("Ana")
    page.keyboard.press("Tab")
    page.keyboard.type("new probe")
    tab.refresh()
    tab.button("Acknowledge").press("Enter")
    expect(page.locator(".remark")).to_contain_text(re.compile("by Ana.*: new probe"))
    assert tester.faults()[0]["state"] == "acknowledged"


def test_a_stream_shows_its_story_and_recalibrates_only_once_confirmed(tab, tester):
    wear_a_probe(tester)
    page, stream = tab.page, tester.streams()[0]
    tab.visit(view_of(tester, f"/streams/{stream['id']}"), "R101")
    # The stream, both positions, and both tails.
    assert tab.painted("series") == [True] * 5
    assert tab.painted("bad")[:2] == [True, True]
    tab.card("Latest values").get_by_role("img").press("End")
    expect(tab.card("Latest values").locator("figcaption")).to_contain_text(
        re.compile(rf"460 .* Value {stream['last_value'] / 1000:.4g}\skohm .* Alarm")
    )

    tab.card("Alarms").locator("tbody a").first.click()
    expect(tab.card("Window")).to_contain_text("This alarm")
    expect(page.locator(".verdict")).to_contain_text("check this position's probe")
    page.go_back()

    tab.button("Recalibrate…").click()
    page.keyboard.press("Enter")  # Cancel has the focus.
    expect(page.get_by_role("dialog")).to_have_count(0)
    assert tester.get()["calibrating"] == 0
    tab.button("Recalibrate…").click()
    tab.button("Recalibrate").click()
    expect(page.locator(".heading")).to_contain_text("Calibrating, 0 of 300")
    assert [stream["state"] for stream in tester.streams()] == ["calibrating", "monitoring"]


def test_five_thousand_streams_are_ranked_paged_searched_and_exported(tab, tester):
    names, page = [f"C{number}" for number in range(5000)], tab.page
    spreads = np.linspace(1e-12, 5e-12, 5000)
    values = 100e-12 + np.outer(np.tile([-1, 0, 1], 4), spreads)
    tester.send(values.ravel(), names * 12, lower=90e-12, upper=110e-12, unit="F")
    tab.visit(view_of(tester), tester.name)
    tests = page.locator("tbody a")
    expect(tests).to_have_text(names[:-51:-1])
    expect(page.locator("tbody tr").first).to_contain_text(re.compile(r"105\spF.*90 to 110\spF"))
    tab.link("Next page").click()
    expect(page.locator(".pager")).to_contain_text("51 to 100 of 5,000")

    page.get_by_role("searchbox").press_sequentially("c123")
    found = [*names[1239:1229:-1], "C123"]
    expect(tests).to_have_text(found)
    expect(page.get_by_role("searchbox")).to_be_focused()
    page.reload()
    expect(page.get_by_role("searchbox")).to_have_value("c123")
    with page.expect_download() as download:
        tab.button("Export CSV").click()
    rows = csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines())
    assert [row["test"] for row in rows] == found


def test_settings_are_checked_and_only_the_changed_ones_are_saved(tab, tester):
    tester.configure(window_size=50)
    page = tab.page
    tab.tolerate("422")
    tab.visit(view_of(tester, "/settings"), tester.name)
    tester.configure(window_size=80)
    page.locator("[name=risk]").fill("0,001")
    tab.button("Save settings").click()
    expect(page.locator(".problem")).to_contain_text("0,001")
    expect(page.locator("[name=risk]")).to_be_focused()

    page.locator("[name=risk]").fill("1e-4")
    page.locator("[name=hold_thresholds]").select_option("true")
    tab.button("Add an override").click()
    page.get_by_label("Tests named").fill("C*")
    page.get_by_text("Choose its settings").click()
    page.locator(".override").get_by_label("Cpk target").fill("1.67")
    tab.button("Save settings").click()
    expect(page.get_by_role("status")).to_have_text("Saved.")
    saved = tester.get("/settings")
    assert (saved["risk"], saved["hold_thresholds"], saved["window_size"]) == (1e-4, True, 80)
    assert saved["overrides"] == [{"pattern": "C*", "cpk_target": 1.67}]


def test_any_other_monitor_shows_its_scores_over_time(tab, tester):
    tester.call("PUT", "/monitors/deck", json={"method": "ar_arx", "baseline_size": 25})
    tab.visit(view_of(tester, "/monitors/deck"), "deck")
    expect(tab.page.locator("main")).to_contain_text("No capture yet")
    for capture in np.random.default_rng(0).normal(size=(28, 1000)):
        tester.call("POST", "/monitors/deck/captures", json={"samples": capture.tolist()})
    tab.refresh()
    expect(tab.card("Scores").get_by_role("img", name="The last 3 of deck")).to_be_visible()
    assert tab.painted("series") == [True]


def test_an_address_that_leads_nowhere_says_so(tab):
    tab.tolerate("404")
    for address in ("#/no/such/view", "#/sources/nobody", "#/faults/%E0%"):
        tab.visit(address, "Not found")
        tab.link("Back to the overview").click()
        tab.shows("open faults")
