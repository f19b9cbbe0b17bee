import re

import pytest
from playwright.sync_api import expect

from tests.servers import eventually
from tests.web.tab import Tab

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("web")]

KINDS = [
    r"Equipment.* is failing parts at position 2Critical",
    r"Batch.* is failing parts on lots? .*Critical.*simulated-ict-1, simulated-ict-2",
    r"Batch.* has shifted on lots? .*Warning.*simulated-ict-1, simulated-ict-2",
    r"Equipment.* (has drifted|is no longer capable) at position 1Warning",
    r"Equipment10 tests have shiftedWarning",
    r"Damagebearing shows damageCritical",
    r"Damageskin shows damage on",
    r"below the Cpk target from the startNotice",
]


def test_the_demo_shows_an_incident_of_each_kind(browser, servers, request):
    demo = servers.service(command=("demo", "--tests", "120"))
    eventually(lambda: "10 tests have shifted" in demo.client.get("/v1/incidents").text, 240)
    tab = Tab(browser, demo)
    request.addfinalizer(tab.page.context.close)
    tab.from_overview()
    for kind in KINDS:
        expect(tab.page.locator(".incidents li", has_text=re.compile(kind))).not_to_have_count(0)

    tab.link("bearing shows damage").click()
    tab.link("bearing").click()
    expect(tab.card("Spectrum")).to_contain_text("Frequency (kHz)")
    # Of its life, its spectrum, its envelope and its scores, these two mark alarms.
    assert tab.painted("bad")[1::2] == [True, True]
    tab.card("Alarms").locator("tbody a").first.click()
    expect(tab.card("What the monitor saw")).to_contain_text("kHz")

    tab.visit("#/sources/simulated-wing/monitors/skin", "skin")
    expect(tab.page.locator(".matrix button")).to_have_count(30)
    tab.page.get_by_label("Path 2-4:").press("ArrowRight")
    tab.page.keyboard.press("Enter")
    expect(tab.card("Scores of path 2-5")).to_contain_text("Alarm")
    expect(tab.page.locator(":focus")).to_contain_text(re.compile("[△▲]"))
    assert tab.complaints == []
