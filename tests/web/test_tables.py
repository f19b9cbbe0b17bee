import csv
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.web.tab import PHONE, view_of
from tests.web.traffic import serial

pytestmark = pytest.mark.xdist_group("web")


@pytest.mark.slow
def test_a_thousand_streams_are_ranked_paged_searched_sorted_and_exported(tab, tester):
    names, page = [f"C{number}" for number in range(1000)], tab.page
    spreads = np.linspace(1e-12, 5e-12, 1000)
    values = 100e-12 + np.outer(np.tile([-1, 0, 1], 4), spreads)
    tester.send(values.ravel(), names * 12, lower=90e-12, upper=110e-12, unit="F")
    tab.visit(view_of(tester), tester.name)
    tests = page.locator("tbody a")
    expect(tests).to_have_text(names[:-51:-1])
    expect(page.locator("tbody tr").first).to_contain_text(re.compile(r"105\spF.*90 to 110\spF"))
    tab.link("Next page").click()
    expect(page.locator(".pager")).to_contain_text("51 to 100 of 1,000")

    page.get_by_role("searchbox").press_sequentially("c12")
    expect(tests).to_have_text([*names[129:119:-1], "C12"])
    expect(page.get_by_role("searchbox")).to_be_focused()
    tab.button("Test").click()
    found = ["C12", *names[120:130]]
    expect(tests).to_have_text(found)
    tab.leave()
    page.go_back()
    expect(page.get_by_role("searchbox")).to_have_value("c12")
    expect(page.locator("th[aria-sort=ascending]")).to_have_text("Test")
    with page.expect_download() as download:
        tab.button("Export CSV").click()
    rows = csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines())
    assert [row["test"] for row in rows] == found


def test_parts_alarms_and_incidents_are_searched_and_sorted(tab):
    search = tab.page.get_by_role("searchbox")
    tab.visit("#/sources/ict-2/parts?result=fail", "ict-2")
    failed = [serial(2, panel, 0) for panel in range(410, 450, 8)]
    serials = tab.column("Parts", "Serial").get_by_role("link")
    expect(serials).to_have_text(failed[::-1])
    tab.button("Serial").click()
    expect(serials).to_have_text(failed)
    search.fill("418")
    expect(serials).to_have_text(failed[1:2])

    tab.link("Alarms").click()
    expect(tab.page.locator(".lead")).to_contain_text("expected by chance. See the incident")
    search.fill("sn2-41")
    expect(tab.column("Alarms", "Serial").first).to_have_text(serial(2, 419, 1))
    tab.button("Time").click()
    expect(tab.column("Alarms", "Serial").first).to_have_text(failed[0])

    tab.visit("#/incidents?sort=newest", "Incidents")
    expect(tab.page.locator(".covers")).to_contain_text(["D1", "C1", "R1", "U1"])
    search.fill("c1")
    expect(tab.page.locator(".covers")).to_have_count(1)


def test_a_table_that_is_all_at_hand_sorts_by_value_and_not_by_its_text(tab, tester):
    values = {"R2": 900, "R10": 1100, "R9": 0.5} | {f"C{n}": 2 + n for n in range(60)}
    tester.send(values.values(), list(values), serial="B1", unit="ohm")
    tab.visit(view_of(tester, "/parts/1"), "B1")
    tests = tab.column("Measurements", "Test").get_by_role("link")
    expect(tests).to_have_count(50)
    tab.button("Show all 63").click()
    expect(tests).to_have_count(63)
    tab.page.get_by_role("searchbox").fill("r")
    tab.button("Value").click()
    expect(tests).to_have_text(["R9", "R2", "R10"])
    tab.button("Test").click()
    tab.button("Test").click()
    tab.refresh()
    expect(tests).to_have_text(["R10", "R9", "R2"])


@pytest.mark.slow
def test_a_phone_has_a_header_of_one_row_and_no_table_clipped(tab, plant):
    page, source = tab.page, plant.source("ict-1")
    page.set_viewport_size(PHONE)
    page.emulate_media(color_scheme="dark")
    fault, stream = source.faults(test="R1")[0], source.streams(test="R1")[1]
    views = {
        "": "need you",
        f"#/incidents/{fault['incident']}": "R1 is",
        f"#/faults/{fault['id']}": "R1",
        "#/search?text=1": "Find",
        view_of(source, f"/streams/{stream['id']}"): "R1",
        view_of(source, "/parts/892"): "SN1-445B",
        **{view_of(source, rest): "ict-1" for rest in ("/yield?by=lot", "/parts", "/alarms", "")},
    }
    for address, heading in views.items():
        tab.visit(address, heading)
        assert tab.clipped() == [], address
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    expect(tab.button("Cpk")).to_be_in_viewport(ratio=1)
    assert page.locator("header.top").bounding_box()["height"] < 60
    for place in page.get_by_role("navigation", name="Main").get_by_role("link").all():
        expect(place).to_be_in_viewport(ratio=0.99)
