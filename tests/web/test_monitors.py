"""Setting a monitor up, giving it captures and finding the damage, with no other tool."""

import io
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tailwatch.simulation.machine import vibration
from tailwatch.simulation.plate import Plate
from tests.servers import eventually
from tests.web.tab import PHONE, view_of

pytestmark = pytest.mark.xdist_group("web")


def table(name, columns):
    text = io.BytesIO()
    header = ",".join(columns)
    np.savetxt(text, np.transpose(list(columns.values())), "%.5g", ",", header=header, comments="")
    return {"name": name, "mimeType": "text/csv", "buffer": text.getvalue()}


def choose(tab, control, files):
    with tab.page.expect_file_chooser() as chooser:
        tab.click(control)
    chooser.value.set_files(files)


@pytest.mark.slow
def test_a_plate_is_set_up_with_its_scans_and_its_damage_is_mapped(tab, tester):
    rng, plate = np.random.default_rng(0), Plate(transducers=4)
    damage = plate.midpoint("1-4")
    scans = [plate.scan(rng, damage if number > 9 else None, 0.2) for number in range(1, 13)]
    files = [
        table(f"scan {number}.csv", {path: one[:, 0] for path, one in scan.items()})
        for number, scan in enumerate(scans, 1)
    ]
    tester.send([1])
    tab.from_overview()
    tab.click(tab.link("Set up a monitor"))
    tab.page.get_by_role("radio", name="Spectral mask").press("ArrowDown")
    places = "\n".join(f"{n}\t{x:.4f}\t{y:.4f}" for n, (x, y) in enumerate(plate.positions, 1))
    typed = {"source": tester.name, "name": "<b>skin", "sample_rate": "1e6", "baseline_size": "9"}
    for name, text in (typed | {"positions": places}).items():
        tab.page.locator(f"main [name={name}]").fill(text)
    choose(tab, tab.page.get_by_label("Files"), files[::-1])
    tab.click(tab.button("Create the monitor"))
    tab.shows("<b>skin")
    expect(tab.card("Add captures").locator("li").first).to_contain_text("1 alarm", timeout=30_000)
    expect(tab.page.locator("main")).to_contain_text("of the strongest wave")

    tester.faults()
    tab.from_overview()
    tab.click(tab.page.get_by_role("link", name="<b>skin shows damage on"))
    tab.click(tab.link("<b>skin"))
    words = tab.card("Damage map").locator("figcaption").inner_text()
    x, y = (float(part.split("= ")[1]) for part in words.split(". ")[0].split(", "))
    assert (x, y) == pytest.approx(damage, abs=0.05)
    expect(tab.page.get_by_role("table", name="What grew").get_by_role("row")).to_have_count(12)
    tab.page.set_viewport_size(PHONE)
    expect(tab.card("Damage map").get_by_role("img")).to_be_visible()
    assert not tab.overflows()


@pytest.mark.slow
def test_captures_are_added_to_a_monitor_which_says_when_it_is_made_blind(tab, tester):
    rng, mask = np.random.default_rng(1), {"method": "spectral_mask", "baseline_size": 5}
    tester.call("PUT", "/monitors/bearing", json=mask)
    record = np.concatenate([vibration(rng, 512, wear) for wear in (0, 0, 0, 0, 0, 0, 2)])
    tab.tolerate("422")
    tab.from_overview()
    tab.click(tab.link(tester.name))
    tab.click(tab.link("bearing"))
    tab.page.get_by_text("Reading options").press("Enter")
    tab.page.get_by_label("Samples in each capture").fill("512")
    files = [table("a.csv", {"g": record}), table("b.csv", {"g": record[:9]})]
    choose(tab, tab.page.get_by_text("Drop captures here"), files)
    accounts = tab.card("Add captures").locator("li")
    expect(accounts).to_contain_text(["at least 512 samples", "1 alarm1 normal5 learned from"])

    tab.button("Adjust…").click()
    tab.page.get_by_role("dialog").get_by_label("Threshold").fill("20")
    tab.button("Save").click()
    expect(tab.page.locator(".blind")).to_contain_text("The monitor is insensitive")
    assert tester.call("GET", "/monitors/bearing")["state"] == "monitoring"

    tab.visit("#/new-monitor", "Set up a monitor")
    tab.page.get_by_role("radio", name="Spectral mask").check()
    for name, text in {"source": tester.name, "name": "bearing", "sample_rate": "9"}.items():
        tab.page.locator(f"main [name={name}]").fill(text)
    tab.button("Create the monitor").click()
    expect(tab.page.locator("main .problem")).to_contain_text("it would lose its baseline")
    tab.visit(view_of(tester, "/monitors/bearing"), "bearing")
    tab.button("Delete…").click()
    tab.tolerate("404")
    tab.button("Delete").click()
    tab.shows(tester.name)
    assert tester.call("GET", "/monitors")["items"] == []


@pytest.mark.slow
def test_a_bearings_life_goes_from_one_alarm_to_a_new_baseline_and_to_a_named_flaw(tab, tester):
    rng, mask = np.random.default_rng(2), {"method": "spectral_mask", "baseline_size": 10}
    tester.call("PUT", "/monitors/bearing", json=mask | {"sample_rate": 20_000})

    def send(count, wear=0.0):
        for _ in range(count):
            samples = vibration(rng, wear=wear) + 0.03 * np.sin(np.arange(4096)) * hums
            tester.call("POST", "/monitors/bearing/captures", json={"samples": samples.tolist()})
        tester.faults()

    hums, main = False, tab.page.locator("main")
    send(14)
    hums = True
    send(1)
    tab.visit(view_of(tester, "/monitors/bearing"), "bearing")
    expect(tab.page.locator(".blind")).to_contain_text("one alarm. An incident opens when 3 of")
    expect(main).not_to_contain_text("Normal")
    tab.visit(view_of(tester), tester.name)
    expect(main).to_contain_text("Past the threshold")
    expect(main).not_to_contain_text("No action")

    send(3)
    (changed,) = tester.incidents()
    tab.visit(f"#/incidents/{changed['id']}", "bearing has changed")
    tab.button("Make it the baseline…").click()
    tab.page.get_by_role("dialog").get_by_label("name").fill("me")
    tab.button("Accept").click()
    eventually(lambda: tester.get("/monitors/bearing")["state"] == "calibrating")

    tab.visit(view_of(tester, "/monitors/bearing"), "bearing")
    tab.button("Adjust…").click()
    tab.page.get_by_role("dialog").get_by_text("Bearing", exact=True).click()
    geometry = {"balls": 16, "ball_diameter": 8.1, "pitch_diameter": 71.5, "rpm": 2000}
    for name, value in geometry.items():
        tab.page.locator(f"dialog [name={name}]").fill(str(value))
    tab.button("Save").click()
    eventually(lambda: tester.get("/monitors/bearing")["bearing"] == geometry)
    send(12)
    send(3, wear=2)
    tab.refresh()
    expect(main).to_contain_text("as a flaw in the bearing's outer race does")
    expect(tab.card("Envelope spectrum").get_by_role("img")).to_be_visible()
    grown = tab.page.get_by_role("table", name="What grew").get_by_role("row")
    expect(grown.filter(has_text="3.75 kHz to")).to_contain_text(re.compile(r"\+[23]\d dB"))
    assert tester.get("/monitors/bearing/life")["items"][0]["first"][0] == 11
    tab.page.set_viewport_size(PHONE)
    eventually(lambda: not tab.overflows())
