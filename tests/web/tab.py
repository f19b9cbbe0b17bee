"""A browser tab that notes every console error and policy violation, such as a foreign request."""

import re
from urllib.parse import quote

from playwright.sync_api import expect

DESKTOP, PHONE = {"width": 1000, "height": 480}, {"width": 375, "height": 600}
MOST_CLICKS = 3

NOTE_VIOLATIONS = """addEventListener("securitypolicyviolation",
    (event) => console.error(`policy violation: ${event.violatedDirective}`))"""

# Whether each canvas has a pixel in the theme's colour of this name.
PAINTED = """(name) => [...document.querySelectorAll("canvas")].map((canvas) => {
    const hex = getComputedStyle(canvas).getPropertyValue(`--${name}`).slice(1);
    const [red, green, blue] = hex.match(/../g).map((pair) => parseInt(pair, 16));
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return new Uint32Array(data.buffer).includes((255 << 24 | blue << 16 | green << 8 | red) >>> 0);
})"""


# What is wider than its place: the page, or a table that would have to be scrolled sideways.
CLIPPED = """() => [document.documentElement, ...document.querySelectorAll(".scrolls")]
    .filter((box) => box.scrollWidth > box.clientWidth + 1)
    .map((box) => box.ariaLabel ?? "the page")"""

OVERVIEW = re.compile("needs? you")


def view_of(source, rest=""):
    return f"#/sources/{quote(source.name, safe='')}{rest}"


class Tab:
    def __init__(self, browser, service):
        options = {"locale": "en-GB", "timezone_id": "UTC", "viewport": DESKTOP}
        page = self.page = browser.new_context(base_url=service.url, **options).new_page()
        self._clicks_left = 0
        self.complaints, self._expected = [], []
        page.add_init_script(NOTE_VIOLATIONS)
        page.on("console", self._heard)
        page.on("pageerror", lambda error: self.complaints.append(error.stack))
        page.on("dialog", lambda dialog: self.complaints.append(f"alert: {dialog.message}"))

    def tolerate(self, *failures):
        """Chromium logs each failed request, even one that the test provokes."""
        self._expected += failures

    def visit(self, address, heading):
        self.page.goto(f"/{address or '#/'}")
        self.shows(heading)

    def from_overview(self):
        """Start a task, which may then take three clicks."""
        self.visit("", OVERVIEW)
        self._clicks_left = MOST_CLICKS

    def click(self, target):
        assert self._clicks_left > 0, f"the task takes more than {MOST_CLICKS} clicks"
        self._clicks_left -= 1
        target.click()

    def leave(self):
        """For a view that asks the service nothing."""
        if not self.page.url.endswith("#/search"):
            self.visit("#/search", "Find")

    def reset(self):
        """Make ready for the next test, and return the complaints of this one."""
        self.page.context.set_offline(False)
        self.leave()
        if self.page.viewport_size != DESKTOP:
            self.page.set_viewport_size(DESKTOP)
            self.page.emulate_media(color_scheme="light")
        complaints, self.complaints, self._expected = self.complaints, [], []
        return complaints

    def shows(self, heading):
        expect(self.page.locator("main:not([aria-busy=true]) h1")).to_contain_text(heading)

    def refresh(self):
        """What the timer does every two seconds, without the wait."""
        self.page.evaluate("import('/static/shell/live.js').then((live) => live.refresh())")

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def link(self, name):
        return self.page.get_by_role("link", name=name, exact=True)

    def card(self, title):
        heading = self.page.get_by_role("heading", name=title, exact=True)
        return self.page.locator("section", has=heading)

    def column(self, table, name):
        """The cells under a heading."""
        region = self.page.get_by_role("region", name=table, exact=True)
        expect(region.get_by_role("columnheader", name=name, exact=True)).to_be_visible()
        at = region.locator("th").all_text_contents().index(name)
        return region.locator(f"td:nth-child({at + 1})")

    def clipped(self):
        return self.page.evaluate(CLIPPED)

    def painted(self, colour):
        return self.page.evaluate(PAINTED, colour)

    def overflows(self):
        return self.page.evaluate("document.documentElement.scrollWidth > innerWidth")

    def _heard(self, message):
        provoked = message.text.startswith("Failed to load resource") and any(
            failure in message.text for failure in self._expected
        )
        if message.type == "error" and not provoked:
            self.complaints.append(f"{message.text} at {message.location['url']}")
