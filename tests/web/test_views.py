import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.archive.lines import send_change
from tests.web.tab import OVERVIEW, view_of
from tests.web.traffic import wear_a_probe

pytestmark = pytest.mark.xdist_group("web")


def test_the_theme_is_switched_and_the_charts_follow(tab, plant):
    source = plant.source("ict-1")
    tab.visit(view_of(source, "/yield"), source.name)
    for theme in ("dark", "light"):
        tab.button("Switch between light and dark").click()
        expect(tab.page.locator("html")).to_have_attribute("data-theme", theme)
        assert tab.painted("series") == [True]


def test_an_acknowledged_incident_no_longer_needs_anyone(tab, tester):
    fault = wear_a_probe(tester)
    tab.visit(f"#/incidents/{fault['incident']}", "R101 is failing parts at position 1")
    tab.button("Acknowledge…").click()
    tab.page.keyboard.type("Ana\n")
    expect(tab.button("Close…")).to_be_visible()
    tab.visit("", "2 problems need you now")
    expect(tab.card("Someone is on it")).to_contain_text(re.compile("R101.*seen by Ana"))


def test_a_fault_is_read_and_acknowledged_by_keyboard(tab, tester):
    fault, page = wear_a_probe(tester), tab.page
    tab.visit(f"#/faults?source={tester.name}", "Faults")
    tab.link("R101").press("Enter")
    expect(page.locator(".verdict")).to_contain_text("Equipment" + fault["evidence"])
    expect(page.locator("main")).to_be_focused()
    expect(tab.card("Evidence from R101").locator(".title")).to_contain_text(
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


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "label"), [("population", "Second population"), ("drift", "Drift")]
)
def test_a_fault_and_its_incident_are_named_by_their_kind_of_change(tab, tester, change, label):
    send_change(tester, change)
    (fault,) = tester.faults()
    tab.visit(f"#/faults?source={tester.name}", "Faults")
    expect(tab.column("Faults", "Change")).to_have_text([label])
    tab.visit(f"#/faults/{fault['id']}", "R1")
    expect(tab.page.locator(".cause")).to_have_text(label)
    tab.link("Open the incident").click()
    expect(tab.page.locator(".notes").first.get_by_text(label, exact=True)).to_be_visible()
    expect(tab.card("Course of R1")).to_contain_text("Before")
    expect(tab.card("Course of R1")).not_to_contain_text("off the scale")


@pytest.mark.slow
def test_a_stream_shows_its_story_and_recalibrates_only_once_confirmed(tab, tester):
    wear_a_probe(tester)
    page, stream = tab.page, tester.streams()[0]
    tab.visit(view_of(tester, f"/streams/{stream['id']}"), "R101")
    # The values, their histogram, the history, both positions, and both tails.
    assert tab.painted("series") == [True] * 7
    expect(page.locator(".figures")).to_contain_text("See the incident")
    tab.card("Latest values").get_by_role("img").first.press("End")
    expect(tab.card("Latest values").locator(".readout")).to_contain_text(
        re.compile(rf"460.* Value {stream['last_value'] / 1000:.4g}\skohm.* (Alarm|Outside limits)")
    )

    tab.card("Alarms").locator("tbody a").first.click()
    expect(tab.card("Evidence from R101")).to_contain_text("This alarm")
    expect(page.locator(".verdict")).to_contain_text("check this position's probe")
    page.go_back()

    tab.button("Recalibrate…").click()
    page.go_forward()
    expect(page.get_by_role("dialog")).to_have_count(0)
    page.go_back()
    tab.button("Recalibrate…").click()
    page.keyboard.press("Enter")  # Cancel has the focus.
    expect(page.get_by_role("dialog")).to_have_count(0)
    assert tester.get()["calibrating"] == 0
    tab.button("Recalibrate…").click()
    tab.button("Recalibrate").click()
    expect(page.locator(".figures")).to_contain_text("Thresholds\N{EN DASH}")
    assert [stream["state"] for stream in tester.streams()] == ["calibrating", "monitoring"]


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


@pytest.mark.slow
def test_any_other_monitor_shows_its_scores_over_time(tab, tester):
    tester.call("PUT", "/monitors/deck", json={"method": "ar_arx", "baseline_size": 25})
    tab.visit(view_of(tester, "/monitors/deck"), "deck")
    expect(tab.page.locator("main")).to_contain_text("No capture yet")
    for capture in np.random.default_rng(0).normal(size=(28, 1000)):
        tester.call("POST", "/monitors/deck/captures", json={"samples": capture.tolist()})
    tab.refresh()
    expect(tab.card("Scores").get_by_role("img", name="The last 3 of deck")).to_be_visible()
    expect(tab.card("Its whole life").get_by_role("img", name="through 3 captures")).to_be_visible()
    assert tab.painted("series") == [True, True]


def test_a_source_is_deleted_only_by_its_name(tab, tester):
    tester.send([1])
    tab.visit(view_of(tester, "/settings"), tester.name)
    tab.button("Delete the source…").click()
    tab.page.keyboard.type("yes\n")
    expect(tab.page.get_by_role("dialog")).to_contain_text("That is not its name")
    tab.tolerate("404")
    tab.page.get_by_label("Type its name").fill(tester.name)
    tab.button("Delete").click()
    tab.shows(OVERVIEW)
    assert tester.client.get(tester.path).status_code == 404


def test_an_address_that_leads_nowhere_says_what_to_do_next(tab):
    tab.tolerate("404")
    for address, advice, link, heading in [
        ("#/no/such/view", "mistyped", "Find a serial or a test", "Find"),
        ("#/sources/ICT-1", "Capitals matter", "Send data", "Send data"),
        ("#/faults/%E0%", "Only the latest", "See past faults", "Faults"),
        ("#/sources/ict-1/test?name=X", "deleted", "See the tests of ict-1", "ict-1"),
        ("v2/<b>/x", "nothing at", "Open the dashboard", OVERVIEW),
    ]:
        tab.visit(address, "Not found")
        expect(tab.page.locator("main")).to_contain_text(advice)
        assert tab.page.locator("main b").count() == 0
        tab.page.locator("main").get_by_role("link", name=link).click()
        tab.shows(heading)
