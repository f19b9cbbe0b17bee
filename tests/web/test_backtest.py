import re

import pytest
from playwright.sync_api import expect

from tests.web.tab import PHONE, view_of

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("web")]


def start(tab, **typed):
    tab.button("Backtest…").click()
    for label, text in typed.items():
        tab.page.get_by_role("dialog").locator(f"[name={label}]").fill(text)
    tab.button("Start").click()


def test_other_settings_are_tried_beside_what_happened_and_nothing_is_saved(tab, plant):
    source, page = plant.source("ict-1"), tab.page
    saved = source.get("/settings")
    tab.tolerate("422")
    tab.visit(view_of(source, "/settings"), "ict-1")
    page.locator("[name=cpk_target]").fill("low")
    start(tab)
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("cpk_target")
    tab.button("Cancel").click()

    page.locator("[name=cpk_target]").fill("0.5")
    start(tab, since="2026-03-02T12:00")
    card = tab.card("Backtest")
    expect(card.get_by_role("progressbar")).to_be_in_viewport()
    expect(card).to_contain_text(re.compile("Cpk target: 0.5from 2 Mar 2026, 12:00.*3 → 2"))
    expect(page.locator("[name=cpk_target]")).to_have_value("0.5")
    page.reload()
    expect(tab.column("Backtest", "Outcome")).to_have_text(["Gone", "Same", "Same"])
    expect(tab.column("Backtest", "As it was")).to_contain_text(["U1", "C1", "R1"])
    expect(tab.column("Backtest", "With these settings")).to_contain_text(
        ["No incident", "C1", "R1"]
    )
    assert source.get("/settings") == saved
    page.set_viewport_size(PHONE)
    assert tab.clipped() == []
    tab.button("Dismiss").click()
    expect(card).to_have_count(0)


def test_a_backtest_is_found_again_from_another_page_and_cancelled(tab, tester):
    for _ in range(20):
        tester.send(range(100_000))
    tab.visit(view_of(tester, "/settings"), tester.name)
    start(tab)
    expect(tab.card("Backtest")).to_contain_text("No setting is changed")
    tab.link("Archive").click()
    tab.link("Settings").click()
    tab.button("Cancel the backtest").click()
    expect(tab.card("Backtest")).to_contain_text("It was cancelled")
    tab.button("Dismiss").click()


def test_an_incident_that_opens_elsewhere_is_paired_with_its_problem(tab):
    def incident(report, test, **more):
        times = {"began": "2026-03-02T10:00:00Z", "opened": "2026-03-02T11:00:00Z"}
        names = {"id": f"i-0-{report}-0", "product": "", "tests": [test], "positions": [""]}
        return times | names | {"title": test, "severity": "warning"} | more

    actual = [
        incident(10, "A"),
        incident(20, "B"),
        incident(30, "C"),
        incident(2, "D", closed="2026-03-01T00:00:00Z"),
    ]
    others = [incident(9, "A"), incident(100, "B"), incident(30, "C", severity="critical")]
    tab.leave()
    outcomes = tab.page.evaluate(
        """async (lists) => (await import("/static/parts/backtest_result.js"))
            .paired(...lists)
            .map(({ was, would, outcome }) => `${(was ?? would).title} ${outcome}`)""",
        [actual, [*others, incident(40, "D")]],
    )
    assert outcomes == ["D New", "C Changed", "B Later", "A Sooner", "D Gone"]
