import subprocess

import pytest
from playwright.sync_api import expect

from tests.servers import clean_environment

pytestmark = pytest.mark.xdist_group("web")


def try_out(tab, operation, **values):
    section = tab.page.locator(f"#{operation}")
    section.get_by_text("Try it").click()
    for name, value in values.items():
        section.get_by_label(name, exact=True).fill(value)
    section.get_by_role("button", name="Send").click()
    return section


@pytest.mark.slow
def test_every_call_is_described_and_can_be_tried(tab, plant, tester):
    tab.page.set_viewport_size({"width": 768, "height": 480})
    tab.visit("docs", "Tailwatch API")
    paths = plant.client.get("/openapi.json").json()["paths"]
    calls = [f"{method.upper()} {path}" for path in paths for method in paths[path]]
    assert sorted(tab.page.locator("h3").all_text_contents()) == sorted(calls)
    assert not tab.overflows()

    posted = try_out(tab, "post_measurements", source=tester.name)
    expect(posted.locator(".reply")).to_contain_text('"accepted": 1')

    written = try_out(tab, "write_points", bucket=tester.name)
    expect(written.get_by_role("status")).to_contain_text("204")

    feed = try_out(tab, "events", after="0")
    expect(feed.locator(".reply")).to_contain_text("event: alarm")
    feed.get_by_role("button", name="Stop").click()
    expect(feed.get_by_role("button", name="Stop")).to_have_count(0)

    deleted = try_out(tab, "delete_source", source=tester.name)
    expect(tab.page.get_by_role("dialog")).to_be_visible()
    assert tester.get()["values"] == 3
    tab.button("Delete").click()
    expect(deleted.get_by_role("status")).to_contain_text("204")


@pytest.mark.slow
def test_an_example_runs_as_it_is_shown(tab, program):
    tab.visit("docs#post_diagnose", "Tailwatch API")
    example = tab.page.locator("#post_diagnose pre")
    expect(tab.page.locator("#post_diagnose h3")).to_be_in_viewport()
    program("curl")
    ran = subprocess.run(
        ["sh", "-c", example.text_content()],
        env=clean_environment() | {"no_proxy": "*"},
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert '"cause":"equipment"' in ran.stdout
