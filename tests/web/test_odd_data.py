import numpy as np
import pytest
from playwright.sync_api import expect

from tests.web.tab import OVERVIEW, view_of
from tests.web.traffic import wear_a_probe

pytestmark = pytest.mark.xdist_group("web")

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.mark.slow
def test_names_stay_text_in_every_view(tab, plant, request):
    source = plant.source(f"{MARKUP} 100%25 #?&é")
    request.addfinalizer(lambda: plant.client.delete(source.path))
    request.addfinalizer(tab.leave)
    test = f"{MARKUP}</script>/%" + "W" * 120
    fault = wear_a_probe(source, test, (MARKUP, "__proto__"), MARKUP, product=MARKUP, lot=MARKUP)
    source.configure(overrides=[{"pattern": MARKUP, "risk": 1e-4}])
    tab.page.set_viewport_size({"width": 768, "height": 480})

    def check(address, heading):
        tab.visit(address, heading)
        expect(tab.page.locator("main")).to_contain_text(MARKUP)
        assert tab.page.locator("main img, main script").count() == 0
        assert not tab.overflows(), address

    check("", OVERVIEW)
    tab.card("Sources").get_by_role("link", name=source.name, exact=True).click()
    tab.shows(source.name)
    check("#/faults", "Faults")
    check(f"#/incidents/{fault['incident']}", test)
    check(view_of(source, "/parts/919"), "Part no. 919")
    check("#/search?text=<img", "Find")
    source.call("POST", f"/v1/faults/{fault['id']}/acknowledge", json={"by": MARKUP})
    check(f"#/faults/{fault['id']}", test)
    expect(tab.card(f"Evidence from {test}").get_by_role("heading", level=3)).to_have_count(2)
    for rest in ("", "/yield?by=lot", "/parts", "/alarms", "/archive", "/settings"):
        check(view_of(source, rest), source.name)
    check(view_of(source, f"/streams/{source.streams()[0]['id']}"), test)
    for by in ("lot", "position", "tester"):
        check(view_of(source, f"/streams/{source.streams()[0]['id']}/life?to=9&by={by}"), test)
    check(f"#/alarms/{source.alarms()[-1]['id']}", test)


@pytest.mark.slow
def test_streams_of_any_size_and_spread_are_drawn(tab, tester):
    noise = np.random.default_rng(0).normal(size=400)
    streams = {
        "one value": [1.0],
        "constant": np.full(400, 5.0),
        "zero": np.zeros(400),
        "tiny": 1e-200 * noise,
        "huge": 1e30 * noise,
        "near overflow": 1e300 * noise,
        "narrow": 1e9 + 1e-4 * noise,
        "open circuit": np.append(100 + noise, 9.9e37),
    }
    for name, values in streams.items():
        tester.send(values, name, unit="V")
    for stream in tester.streams():
        for rest, card in [("/life?against=tiny", "Values"), ("", "Latest values")]:
            tab.visit(view_of(tester, f"/streams/{stream['id']}{rest}"), stream["test"])
            expect(tab.card(card)).to_be_visible()
            assert tab.painted("series")[0] or tab.painted("bad")[0], stream["test"]
            text = tab.page.locator("main").inner_text()
            assert not any(word in text for word in ("NaN", "undefined", "Infinity", "null")), text
    expect(tab.page.locator(".figures")).to_contain_text("over range")
    expect(tab.card("Latest values")).to_contain_text("1 value off the scale")


def test_numbers_are_written_as_engineers_write_them(tab):
    cases = {
        "100 pF": (1e-10, "F"),
        "4.7 kohm": (4700, "ohm"),
        "1 kohm": (999.99, "ohm"),
        "\N{MINUS SIGN}12 mV": (-0.012, "V"),
        "0 A": (0, "A"),
        "20.00012 MHz": (20_000_123, "Hz", 10),
        "4700 mV": (4700, "mV"),
        "0.002 dB": (0.002, "dB"),
        "1.5e-20 F": (1.5e-20, "F"),
        "over range": (9.9e37, "ohm"),
    }
    tab.visit("#/send", "Send data")
    written = tab.page.evaluate(
        """async (cases) => {
            const { quantity } = await import("/static/text/numbers.js");
            return cases.map((given) => quantity(...given).replace("\\u00a0", " "));
        }""",
        [list(given) for given in cases.values()],
    )
    assert written == list(cases)


def test_a_perfect_tail_lies_on_the_line_even_with_its_largest_peaks_censored(tab):
    survival = 1 - np.arange(1, 51) / 51
    exact = 2 / 0.2 * (survival**-0.2 - 1)
    tail = {
        "shape": 0.2,
        "scale": 2,
        "excesses": np.minimum(exact, exact[44]).tolist()[::-1],
        "censored": [True] * 5 + [False] * 45,
    }
    tab.visit("#/send", "Send data")
    pairs = tab.page.evaluate(
        "async (tail) => (await import('/static/charts/tail.js')).quantilePairs(tail)", tail
    )
    np.testing.assert_allclose(pairs, np.column_stack([exact[:45], exact[:45]]))
