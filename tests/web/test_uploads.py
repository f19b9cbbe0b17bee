"""Sending a file from the page: see how it is read, correct that, and only then store it."""

import pytest
from playwright.sync_api import expect

from tests.formats.files import Stdf
from tests.web.tab import PHONE

pytestmark = pytest.mark.xdist_group("web")

ODD = "Kennung;Test;Wert;Unten;Oben;Datum\nA1;R1;5,1;4;6;03/04/2026\nA2;R1;6,5;4;6;03/04/2026\n"


def choose_files(tab, tester, **files):
    tab.visit("#/send", "Send data")
    tab.page.get_by_label("Source: the tester").fill(tester.name)
    tab.page.locator("input[type=file]").set_input_files(
        [
            {
                "name": name,
                "mimeType": "text/csv",
                "buffer": data if isinstance(data, bytes) else data.encode(),
            }
            for name, data in files.items()
        ]
    )
    return tab.page.locator(".uploads > li").first


def test_a_reading_is_corrected_from_menus_and_saved_before_anything_is_stored(tab, tester):
    item = choose_files(tab, tester, odd=ODD)
    expect(item).to_contain_text("could be 2026-04-03 (day first) or 2026-03-04 (month first)")
    expect(tab.button(f"Send to {tester.name}")).to_be_disabled()
    item.get_by_label("Date order").select_option("dmy")
    expect(item).to_contain_text("columns not used (see the columns' roles, below): 'Kennung'")
    for header, role in ("Kennung", "Serial"), ("Unten", "Lower limit"), ("Oben", "Upper limit"):
        item.get_by_label(f"Role of {header}").select_option(label=role)
    expect(tab.column("Tests", "Upper limit")).to_have_text(["6"])
    expect(item.locator(".facts")).to_contain_text("SerialsA1, A2")
    assert "--" not in item.inner_text()
    assert tester.client.get(tester.path).status_code == 404
    tab.page.set_viewport_size(PHONE)
    assert not tab.overflows()

    tab.button(f"Save these choices for {tester.name}").click()
    expect(item).to_contain_text("These choices now hold")
    tab.button(f"Send to {tester.name}").click()
    expect(item).to_contain_text("1 failed odd")
    roles = ["serial=Kennung", "lower=Unten", "upper=Oben"]
    assert tester.get("/reading") == {"column": roles, "date_order": "dmy"}

    item = choose_files(tab, tester, again=ODD)
    expect(item).to_contain_text("This file was taken before")
    item.get_by_label("Date order").select_option("mdy")
    expect(item.locator(".facts")).to_contain_text("4 Mar")
    expect(tab.button(f"Send to {tester.name}")).to_be_disabled()
    tab.button("Discard").click()
    assert tester.get()["values"] == 2


def test_many_files_are_sent_at_once_in_the_order_they_were_tested(tab, tester):
    log = "time,serial,V\n2026-03-{}T08:00:00Z,{},1.5\n".format
    item = choose_files(tab, tester, late=log(15, "B"), early=log(14, "A"))
    tab.button("Send all 2 files").click()
    expect(item).to_contain_text("Taken late")
    parts = sorted(tester.items("/parts"), key=lambda part: part["number"])
    assert [part["serial"] for part in parts] == ["A", "B"]


def test_the_badge_counts_parts_and_not_their_tries(tab, tester):
    s = Stdf()
    tries = [(1, 9), (2, 9), (3, 1), (1, 9), (2, 1), (1, 9)]
    dies = (
        s.part(str(n), s.ptr(1, value, "V", (0, 2)), at=(x, 1), flags=8 * (value > 2))
        for n, (x, value) in enumerate(tries)
    )
    item = choose_files(tab, tester, wafer=s.file(*dies))
    tab.button(f"Send to {tester.name}").click()
    expect(item.locator(".badge")).to_have_text("1 failed")
    expect(item).to_contain_text("2 parts failed at first, and 1 at last.")
