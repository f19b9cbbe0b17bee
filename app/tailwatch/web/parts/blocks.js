// The pieces that every view is laid out with.
import { h } from "../shell/dom.js";
import { to } from "../shell/routes.js";
import { count } from "../text/numbers.js";
import { ago, dateTime } from "../text/times.js";
import { icon } from "./icons.js";

export { table } from "./table.js";

/** `trail` is the [name, address] of each view between the overview and this one. */
export function heading({ trail = [], title, notes = [], actions }) {
  const steps = [["Overview", to.overview()], ...trail];
  return h(
    "header.heading",
    h(
      "div",
      h(
        "nav.trail",
        { "aria-label": "Breadcrumb" },
        steps.map(([name, href]) => h("a", { href }, name)),
      ),
      h("h1", title),
      notesLine(notes),
    ),
    h("div.buttons", actions),
  );
}

export function notesLine(notes) {
  return h(
    "p.notes",
    notes.filter(Boolean).map((note) => h("span", note)),
  );
}

export function card(title, content, aside) {
  return h("section.card", { key: title }, h("header", h("h2", title), aside), content);
}

/** Each figure is [name, value, a line beneath it]. */
export function figures(list) {
  return h(
    "dl.figures",
    list
      .filter(Boolean)
      .map(([name, value, note]) =>
        h("div", h("dt", name), h("dd.value", value), note && h("dd.muted", note)),
      ),
  );
}

export function badge(look, shape, text) {
  return h("span.badge", { class: look }, icon(shape), text);
}

export function when(time) {
  return h("time", { dateTime: time, title: dateTime(time) }, ago(time));
}

export function empty(text) {
  return h("p.empty", text);
}

/** Each tab is [name, address, whether it is open]. */
export function tabs(label, list) {
  return h(
    "nav.tabs",
    { "aria-label": label },
    list.map(([name, href, open]) => h("a", { href, "aria-current": open ? "page" : null }, name)),
  );
}

/** `about` is a few words, or a page that has its `items` and their `total`. */
export function pager({ query, route }, next, about) {
  const first = Number(query.cursor ?? 0);
  const summary = about?.items
    ? about.items.length > 0 &&
      `${count(first + 1)} to ${count(first + about.items.length)} of ${count(about.total)}`
    : about;
  if (!query.cursor && !next && !summary) return null;
  return h(
    "nav.pager",
    { "aria-label": "Pages" },
    h("span.muted", summary),
    query.cursor && h("a.button", { href: route.with({ cursor: null }) }, "First page"),
    next && h("a.button", { href: route.with({ cursor: next }) }, "Next page"),
  );
}
