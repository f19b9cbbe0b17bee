"""What a night shift asks, each within three clicks of the overview."""

import csv
import json
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.web.tab import view_of
from tests.web.traffic import serial, wear_a_probe

pytestmark = pytest.mark.xdist_group("web")

PROBE = "R1 is failing parts at position 2"


def find(tab, text):
    tab.click(tab.page.get_by_role("searchbox"))
    tab.page.keyboard.type(text)
    tab.page.keyboard.press("Enter")
    tab.shows("Find")


def confirm(tab, verb):
    tab.click(tab.page.get_by_role("dialog").get_by_role("button", name=verb, exact=True))
    expect(tab.page.get_by_role("dialog")).to_have_count(0)


def step_up(source, *starts):
    """A healthy test that steps up by 25 sigmas at each of the starts."""
    values = np.random.default_rng(1).normal(100, 1, starts[-1] + 60)
    for start in starts:
        values[start:] += 25
    source.send(values, "C7", lower=0, upper=300)
    return source.incidents(state="open")


def test_what_needs_me_now_is_one_card_a_problem_with_the_worst_first(tab, plant):
    tab.from_overview()
    tab.shows("2 problems need you now")
    cards = tab.card("What needs you").get_by_role("listitem")
    # The service lists the newer D1 first, and the reel's step once for each tester.
    listed = plant.source("").items("/v1/incidents", severity=["critical", "warning"], state="open")
    assert [incident["tests"] for incident in listed] == [["D1"], ["R1"], ["C1"], ["C1"]]
    expect(cards).to_contain_text([PROBE, "D1 is failing parts", "C1 has shifted"])
    expect(cards).to_have_count(3)
    expect(cards.first).to_contain_text(re.compile(r"act now.*24 of \d+ parts failed.*the probes"))
    expect(cards.last).to_contain_text(re.compile("check soon.*ict-1, ict-2.*Hold the parts"))
    expect(tab.card("When you have time").get_by_role("listitem")).to_contain_text(["U1"])
    expect(tab.page.locator(".headline.bad")).to_contain_text("1 warning to check")


def test_a_step_inside_the_limits_turns_a_green_page_amber(tab, tester):
    """The overview is given one source's incidents, as if it were the only one."""
    page, lists = tab.page, "**/v1/incidents?*"
    page.route(
        lists, lambda route: route.continue_(url=f"{route.request.url}&source={tester.name}")
    )
    try:
        tab.visit("", "Nothing needs you")
        expect(page.locator(".headline.good")).to_be_visible()
        assert len(step_up(tester, 400)) == 1
        tab.refresh()
        expect(page.locator(".headline.warn")).to_have_text("1 warning to check")
    finally:
        page.unroute(lists)


def test_which_boards_to_hold_is_a_list_a_csv_and_a_report(tab):
    page = tab.page
    tab.from_overview()
    tab.click(tab.link(PROBE))
    expect(page.locator(".verdict")).to_contain_text("What to do: Check the probes")
    failed = [serial(1, panel, 1) for panel in range(330, 450, 5)]
    expect(tab.column("Parts to hold", "Serial").get_by_role("link")).to_have_text(failed[:-11:-1])
    expect(tab.column("Parts to hold", "Result")).to_have_text(["Failed"] * 10)

    with page.expect_download() as download:
        tab.click(tab.button("Download CSV"))
    rows = list(csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines()))
    assert [row["serial"] for row in rows if row["result"] == "fail"] == failed
    expect(page.locator(".pager")).to_contain_text(f"1 to 10 of {len(rows)}")

    with page.expect_popup() as report:
        tab.click(tab.link("Printable report"))
    expect(report.value.locator("body")).to_contain_text(f"Parts to hold: {len(rows)}")
    report.value.close()


@pytest.mark.parametrize(
    ("panel", "answer"),
    [
        (445, r"It failed\. Hold it.*R1 read 11\d.*ohm \(limits 92 to 108\sohm\)"),
        (341, r"It passed\. Hold it"),
        (200, r"It passed\. No incident lists it"),
    ],
)
def test_a_serial_says_whether_its_board_may_ship(tab, panel, answer):
    tab.from_overview()
    find(tab, serial(1, panel, 1).lower())
    expect(tab.card(serial(1, panel, 1))).to_contain_text(re.compile(answer))
    tab.click(tab.link(serial(1, panel, 1)))
    expect(tab.page.locator(".verdict")).to_contain_text(re.compile(answer))
    if panel == 445:
        expect(tab.column("Measurements", "Result").first).to_have_text("Failed")
        expect(tab.card("Incidents that list it").get_by_role("link")).to_contain_text(
            [PROBE, "C1"]
        )


def test_how_the_line_is_doing_is_yield_over_time_and_a_pareto(tab):
    tab.from_overview()
    expect(tab.link("Yield of ict-1")).to_contain_text("95.2%")
    tab.click(tab.link("Yield of ict-1"))
    expect(tab.page.locator(".figures")).to_contain_text("First-pass yield97.3%24 failed")
    expect(tab.column("Failing tests", "Test")).to_have_text(["R1"])
    expect(tab.column("Failing tests", "Parts")).to_have_text(["24"])
    chart = tab.card("Yield over time")
    chart.get_by_role("img").press("End")
    expect(chart.locator(".readout")).to_contain_text(
        re.compile(r"3 Mar 2026, 17:20.*20 parts.*Fails most: R1.*First pass 90\s%")
    )
    tab.click(tab.link("Lot"))
    expect(tab.column("Yield", "First pass")).to_have_text(["90.0%", "93.0%", *["100%"] * 3])
    tab.page.get_by_label("Lot", exact=True).select_option("L4")
    expect(tab.column("Failing tests", "Parts")).to_have_text(["14"])
    tab.click(tab.link("R1"))
    expect(tab.page.locator(".heading")).to_contain_text("R1Act nowPosition 2")


def test_a_tests_history_is_by_lot_by_day_and_beside_the_other_tester(tab):
    tab.from_overview()
    tab.click(tab.link("ict-1"))
    tab.click(tab.link("R1").first)
    expect(tab.column("History", "Lot")).to_have_text(["L5", "L4", "L3", "L2", "L1"])
    expect(tab.column("History", "Failed")).to_have_text(["10", "14", "0", "0", "0"])
    expect(tab.card("History").locator(".legend")).to_contain_text("ict-2, position 2")
    expect(tab.column("Testers and positions", "Where")).to_have_text(
        ["ict-1, position 2 (here)", "ict-2, position 1", "ict-2, position 2", "ict-1, position 1"]
    )
    tab.click(tab.link("By day"))
    expect(tab.column("History", "Day")).to_have_text(["Tue 3 Mar", "Mon 2 Mar"])
    expect(tab.column("History", "Values")).to_have_text(["270", "180"])


def test_a_streams_charts_have_times_serials_lots_the_level_and_a_histogram(tab):
    page = tab.page
    tab.from_overview()
    find(tab, "R1")
    tab.click(tab.link("R1, position 2").first)
    latest, histogram = (tab.card("Latest values").locator("figure").nth(at) for at in (0, 1))
    expect(latest.locator("figcaption")).to_have_text("Time of test")
    over = latest.locator(".u-over")
    over.hover(position={"x": over.bounding_box()["width"] * 100.5 / 150, "y": 50})
    expect(latest.locator(".readout")).to_contain_text(
        re.compile(rf"{serial(1, 400, 1)}3 Mar 2026, 14:40:00Lot L5.*Normal level (99|100)\b")
    )
    expect(histogram.locator(".legend")).to_have_text("ValuesOutside limits")
    # The lots' boundaries and the level are on the first chart, and the limits on both.
    assert tab.painted("faint")[:2] == tab.painted("sound-2")[:2] == [True, False]
    assert tab.painted("limit")[:2] == tab.painted("bad")[:2] == [True, True]
    expect(page.locator("h2").last).to_have_text("Tails")


def test_a_test_is_muted_and_unmuted_and_keeps_its_own_settings(tab, tester):
    overrides = [{"pattern": "R*", "cpk_target": 1.67}]
    tester.configure(overrides=overrides)
    wear_a_probe(tester)
    tab.from_overview()
    tab.click(tab.link(tester.name))
    tab.click(tab.button("Mute R101").first)
    confirm(tab, "Mute")
    expect(tab.column("Streams", "Status")).to_have_text(["Muted"] * 2)
    assert tester.incidents(state="open") == []
    own = {"pattern": "R101", "cpk_target": 1.67, "muted": True}
    assert tester.get("/settings")["overrides"] == [own, *overrides]

    tab.from_overview()
    tab.click(tab.link(tester.name))
    tab.click(tab.button("Unmute R101").first)
    confirm(tab, "Unmute")
    assert tester.get("/settings")["overrides"] == overrides


def test_a_planned_shift_is_accepted_with_a_note_together_with_its_repeats(tab, tester):
    assert len(step_up(tester, 400, 1400)) == 2
    tab.from_overview()
    expect(tab.card("What needs you")).to_contain_text("and 1 time before")
    tab.click(tab.link("C7 has shifted"))
    tab.click(tab.button("Accept as planned…"))
    tab.page.keyboard.type("Ana")
    tab.page.keyboard.press("Tab")
    tab.page.keyboard.type("new supplier")
    confirm(tab, "Accept")
    expect(tab.page.locator(".remark")).to_contain_text(re.compile("by Ana.*: new supplier"))
    ends = [(one["state"], one["acknowledged"]["note"]) for one in tester.incidents()]
    assert ends == [("closed", "new supplier")] * 2
    assert tester.streams()[0]["level"] == pytest.approx(150, abs=1)


def test_a_mistyped_stream_is_deleted(tab, tester):
    tester.send([1, 2, 3, 4], ["R101", "R1O1", "SN1-R5", "SN2-R5"])
    tab.from_overview()
    tab.click(tab.link(tester.name))
    tab.click(tab.button("Delete R1O1"))
    confirm(tab, "Delete")
    expect(tab.column("Streams", "Test")).to_have_text(["R101", "SN1-R5", "SN2-R5"])

    tab.page.get_by_role("searchbox").fill("sn")
    tab.button("Delete 2 found…").click()
    tab.button("Delete").click()
    expect(tab.page.locator("main")).to_contain_text("No stream fits")
    assert [stream["test"] for stream in tester.streams()] == ["R101"]


def test_a_test_notification_is_sent_and_a_failure_is_told(tab, chat):
    tab.from_overview()
    tab.click(tab.link("Notifications"))
    before = len(chat.calls)
    tab.click(tab.button("Send a test notification"))
    expect(tab.card("Who is told").get_by_role("listitem")).to_have_text("json (number 1) Sent")
    assert any("test" in json.loads(body)["title"].lower() for *_, body in chat.calls[before:])
    assert not re.search("s3cret|t0ken", tab.page.content())

    chat.status = 500
    try:
        tab.click(tab.button("Send a test notification"))
        expect(tab.card("Who is told")).to_contain_text(re.compile("Not sent.*Check the address"))
    finally:
        chat.status = 200


def test_an_uploaded_board_shows_its_failures_first(tab, tester):
    rows = [f"B7,R{n},{12 if n == 70 else 5},0,10,V" for n in range(80)]
    board = "\n".join(["serial,test,value,lower,upper,unit", *rows]).encode()
    tab.visit("#/send", "Send data")
    tab.page.get_by_label("Source: the tester").fill(tester.name)
    file = {"name": "b7.csv", "mimeType": "text/csv", "buffer": board}
    tab.page.locator("input[type=file]").set_input_files(file)
    tab.button(f"Send to {tester.name}").click()
    expect(tab.page.locator(".uploads li").first).to_have_text(
        re.compile(r"^1 failed b7.csvB7 R70 read 12\sV \(limits 0 to 10\sV\)80 values added")
    )
    tab.link("B7").click()
    expect(tab.column("Measurements", "Test").first).to_contain_text("R70")
    tab.visit(view_of(tester), tester.name)
    expect(tab.page.locator("tbody tr").first).to_contain_text("R70Last one failed")
