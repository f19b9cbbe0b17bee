"""Screening a lot, and the incidents that belong to no one test."""

from pathlib import Path

import pytest
from playwright.sync_api import expect

import tailwatch
from tests.lots import (
    broken_relation,
    lot_columns,
    lot_values,
    send_run,
    spreading,
    unmeasured_rejects,
    wafer_file,
)
from tests.web.tab import PHONE, view_of

pytestmark = pytest.mark.xdist_group("web")


def test_the_latest_lot_is_screened_with_a_plot_for_each_part(tab, tester):
    tester.post({"lot": "L1", "columns": lot_columns(lot_values()[:20])})
    tester.post({"lot": "L2", "columns": lot_columns(prefix="<i>")})
    tab.visit(view_of(tester), tester.name)
    tab.link("Screen").click()
    parts = tab.card("Most unusual parts").locator("article")
    expect(parts.locator("canvas")).to_have_count(8)
    expect(parts.filter(has_text="Outlier")).to_have_count(2)
    expect(parts.filter(has=tab.link("<i>0"))).to_contain_text("C reads 14 V, which is far by")
    assert tab.painted("bad") == [True] * 8
    tab.link("Show more").click()
    expect(parts).to_have_count(16)
    with tab.page.expect_download() as saved:
        tab.button("Download CSV").click()
    assert len(Path(saved.value.path()).read_text().splitlines()) == 17

    tab.tolerate("422")
    tab.page.get_by_label("Lot", exact=True).select_option("L1")
    expect(tab.page.locator("main")).to_contain_text("Lot 'L1' has 20 parts that passed")


def test_a_wafer_has_a_map_that_fits_a_phone(tab, tester):
    tester.call("POST", "/measurements", content=wafer_file())
    tab.page.set_viewport_size(PHONE)
    tab.visit(view_of(tester, "/screen"), tester.name)
    wafer = tab.card("Wafer map")
    expect(wafer.locator(".legend li")).to_have_text(["Passed: 216", "Failed: 2", "Outliers: 2"])
    assert sorted(wafer.locator("svg text").all_text_contents()) == ["1", "2"]
    assert tab.clipped() == []


def test_a_broken_relation_shows_its_tests_and_links_only_to_those(tab, tester):
    (incident,) = send_run(tester, broken_relation(), stop=18)
    x, y = tester.faults()[0]["tests"]
    tab.visit(f"#/incidents/{incident['id']}", incident["title"])
    expect(tab.card(f"{y} against {x}")).to_contain_text("Their correlation is 0.9")
    expect(tab.card("The tests that moved first").locator("canvas")).to_have_count(2)
    expect(tab.column("Tests", "Name").locator("> a")).to_have_text(incident["tests"])
    expect(tab.page.get_by_role("button", name="Mute")).to_have_count(2)

    tab.link("Details").click()
    tab.shows("Whole part")
    expect(tab.card("The whole part's score").locator("canvas")).to_have_count(1)
    expect(tab.link("Open the stream")).to_have_count(0)
    tab.link("T0").click()
    tab.shows("T0")


def test_a_fall_in_yield_with_no_test_shows_the_yield(tab, plant, tester):
    with tailwatch.Client(plant.url, tester.name) as client:
        client.send(unmeasured_rejects())
    (incident,) = tester.incidents()
    tab.visit(f"#/incidents/{incident['id']}", "The yield has fallen")
    expect(tab.card("Yield before and after").locator(".legend li")).to_have_text(
        ["Before", "Since", "First pass"]
    )
    expect(tab.card("Tests").get_by_role("link")).to_have_text(["Details"])
    tab.link("Details").click()
    expect(tab.link("Open the incident")).to_be_visible()
    expect(tab.card("Yield before and after").locator("canvas")).to_have_count(1)


def test_the_address_of_a_merged_incident_leads_to_the_one_that_goes_on(tab, tester):
    run = spreading()
    (newer,) = (one for one in send_run(tester, run, stop=13) if one["tests"] == ["T1"])
    tab.visit(f"#/incidents/{newer['id']}", newer["title"])
    (home,) = send_run(tester, run, start=13, stop=17)
    tab.shows(home["title"])
    expect(tab.page.locator(".verdict")).to_contain_text("goes on as this one")
    assert home["id"] in tab.page.url
