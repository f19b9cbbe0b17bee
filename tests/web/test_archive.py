"""What the archive adds to a test's, a part's and an incident's pages."""

import csv
import re

import numpy as np
import pyarrow.parquet as pq
import pytest
from playwright.sync_api import expect

from tests.web.tab import PHONE, view_of
from tests.web.traffic import serial

pytestmark = pytest.mark.xdist_group("web")
slow = pytest.mark.slow


def visit_life(tab, source, query="", **stream):
    (found,) = source.streams(**stream)
    tab.visit(view_of(source, f"/streams/{found['id']}/life?{query}"), found["test"])


def shows(tab, text):
    expect(tab.page.locator("main:not([aria-busy=true]) .shown")).to_contain_text(text)


def downloaded(tab, target):
    with tab.page.expect_download() as download:
        target.click()
    return download.value.path()


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def test_a_tests_life_has_its_lots_limits_thresholds_and_incidents(tab, plant):
    tab.from_overview()
    tab.click(tab.link("ict-1"))
    tab.click(tab.link("R1").first)
    tab.click(tab.link("Whole life"))
    shows(tab, "All 450 values, from 2 Mar 2026, 12:00:00 to 3 Mar 2026, 17:20:00")
    for colour in ("faint", "limit", "threshold", "bad-band"):
        assert tab.painted(colour) == [True], colour
    expect(tab.column("Incidents", "At value no.")).to_have_text(["331"])

    tab.page.get_by_label("Go to a lot").select_option("L4")
    shows(tab, "Values 301 to 400 of 450")
    expect(tab.card("Histograms").locator("b")).to_have_text(["Lot L4"])
    rows = rows_of(downloaded(tab, tab.link("Download CSV")))
    assert [row["serial"] for row in rows] == [serial(1, n, 1) for n in range(300, 400)]


@slow
def test_a_long_life_zooms_to_single_parts_and_back(tab, tester):
    page, values = tab.page, np.random.default_rng(0).normal(size=60_000)
    values[31_234] = 9
    tester.send(values, serial=[f"S{n}" for n in range(len(values))])
    visit_life(tab, tester)
    shows(tab, "Only the lowest and highest")
    tab.button("Zoom in").click()
    shows(tab, "Values 22,501 to 37,500 of 60,000")
    table = pq.read_table(downloaded(tab, tab.link("Download Parquet")))
    assert table["value"].to_pylist() == values[22_500:37_500].tolist()

    over = page.locator(".u-over").first
    over.scroll_into_view_if_needed()
    width = over.bounding_box()["width"]
    ends = [{"x": width * share, "y": 100} for share in (0.55, 0.6)]
    over.drag_to(over, source_position=ends[0], target_position=ends[1])
    shows(tab, re.compile(r"Values 30,7\d\d to 31,5\d\d of"))
    page.go_back()
    shows(tab, "Values 22,501 to")

    visit_life(tab, tester, "from=31231&to=31240")
    serials = tab.column("Parts", "Serial")
    expect(serials).to_have_text([f"S{n}" for n in range(31_230, 31_240)])
    expect(tab.column("Parts", "Result").nth(4)).to_have_text("Alarm")
    tab.button("Earlier").click()
    expect(serials.first).to_have_text("S31225")
    tab.button("Later").click()
    expect(serials.first).to_have_text("S31230")
    tab.button("Zoom out").click()
    shows(tab, "Values 31,216 to 31,255")
    tab.button("Show all").click()
    shows(tab, "All 60,000 values")
    tester.send([0])
    tab.button("Load the latest").click()
    shows(tab, "All 60,001 values")
    visit_life(tab, tester, "from=99999999&to=x&by=constructor&against=nothing")
    shows(tab, "Values 60,001 to 60,001")


@slow
def test_histograms_tell_lots_positions_and_testers_apart(tab, plant):
    visit_life(tab, plant.source("ict-1"), test="R1", position="2")
    card = tab.card("Histograms")
    for group, names, failing in [
        ("By lot", [f"Lot L{n}" for n in range(5, 0, -1)], ["Lot L5", "Lot L4"]),
        ("By position", ["Position 1", "Position 2"], ["Position 2"]),
        ("By tester", ["ict-1", "ict-2"], ["ict-1"]),
    ]:
        card.get_by_role("link", name=group).click()
        expect(card.locator("b")).to_have_text(names)
        expect(card.locator('li:has([fill="var(--bad)"][d^=M]) b')).to_have_text(failing)
    tab.page.set_viewport_size(PHONE)
    expect(tab.column("Incidents", "Incident")).to_have_count(1)
    tab.page.wait_for_function("() => document.querySelector('canvas').clientWidth < 375")
    assert tab.clipped() == []


@slow
def test_coarse_readings_make_no_comb(tab, tester):
    tester.send(np.tile(np.arange(50) / 100 + 12, 40))
    visit_life(tab, tester)
    bars = tab.card("Histograms").locator('[fill="var(--series)"]').get_attribute("d")
    heights = re.findall(r"v(-[\d.]+)", bars)
    assert heights == heights[:1] * 50


@slow
def test_one_test_is_plotted_against_another(tab, tester):
    supply = np.linspace(4, 6, 50)
    values = np.column_stack([supply, 10 - supply]).ravel()
    tester.send(values, ["VCC", "OUT"] * 50, serial=[f"S{n // 2}" for n in range(100)], unit="V")
    visit_life(tab, tester, test="OUT")
    tab.page.get_by_label("The other test").select_option("VCC")
    card = tab.card("Against another test")
    expect(card).to_contain_text("Correlation \N{MINUS SIGN}1.00 over 50 pairs")
    card.locator(".u-over").hover(position={"x": 2, "y": 2})
    expect(card.locator(".readout")).to_contain_text(re.compile(r"S0.*VCC 4\sV.*6\sV"))


def test_an_old_part_lists_all_that_it_measured_at_each_try(tab, tester):
    tester.send([1, 12, 3], ["A", "B", "C"], serial="SN-RETURNED", lower=0, upper=10, unit="V")
    tester.send([1.5, 5], ["A", "B"], serial="SN-RETURNED")
    tester.send(
        [5] * 600, ["A", "B", "C"] * 200, serial=[f"S{n // 3}" for n in range(600)], upper=20
    )
    tab.visit(view_of(tester, "/parts/1"), "SN-RETURNED")
    expect(tab.column("Tries", "Result")).to_have_text(["Failed", "Passed"])
    expect(tab.column("Measurements", "Try 1")).to_have_text(["12 V", "1 V", "3 V"])
    expect(tab.column("Measurements", "Try 2")).to_have_text(["5 V", "1.5 V", "\N{EN DASH}"])
    expect(tab.page.locator(".verdict")).to_contain_text("B read 12 V (limits 0 to 10 V)")


@slow
def test_a_part_never_shows_the_values_of_another_with_its_serial(tab, tester):
    for lot, value in [("L1", 1), ("L2", 2)]:
        tester.send([value], serial="7", head={"lot": lot})
    tester.send([3, 4], serial="PANEL-0001", position=[1, 2])
    tester.send([5], head={"time": "2026-03-02T10:00:00.000123Z"})
    tester.send([6], head={"time": "2026-03-02T10:00:00.000124Z"})
    for number in range(1, 7):
        tab.visit(view_of(tester, f"/parts/{number}"), "")
        expect(tab.card("Measurements")).to_contain_text("With the limits that held")
        expect(tab.column("Measurements", "Value")).to_have_text([str(number)])


def test_an_incident_shows_its_course_beside_a_sound_position(tab):
    tab.from_overview()
    tab.click(tab.link("R1 is failing parts at position 2"))
    expect(tab.column("Position 2, before and after", "Outside")).to_have_text(["0", "24 (20%)"])
    expect(tab.column("Position 1, before and after", "Outside")).to_have_text(["0", "0"])
    assert (tab.painted("bad-band"), tab.painted("text")) == ([True, False], [True, True])
    tab.click(tab.link("Zoom").first)
    shows(tab, "Values 131 to 450 of 450")


@slow
def test_a_sources_values_are_downloaded_by_lot_and_period(tab, plant):
    tab.visit(view_of(plant.source("ict-2")), "ict-2")
    tab.link("Archive").click()
    expect(tab.page.locator(".figures")).to_contain_text(re.compile("Working.*Missing0"))
    tab.page.get_by_label("Lot").fill("L1")
    tab.page.get_by_label("From").first.fill("2026-03-02T18:00")
    rows = rows_of(downloaded(tab, tab.link("Download CSV")))
    assert {row["serial"] for row in rows} == {
        serial(2, n, p) for n in range(90, 100) for p in (0, 1)
    }
    assert len(rows) == 120
