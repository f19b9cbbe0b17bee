// The pieces that every view is laid out with.
import { h } from "../shell/dom.js";
import { to } from "../shell/routes.js";
import { ago, dateTime } from "../text/times.js";
import { icon } from "./icons.js";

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

/** Each column is [name, a function from a row to its cell, a class]. */
export function table(label, columns, rows) {
  const used = columns.filter(Boolean);
  return h(
    "div.scrolls",
    { role: "region", "aria-label": label, tabIndex: 0 },
    h(
      "table",
      h(
        "thead",
        h(
          "tr",
          used.map(([name, , look]) => h("th", { scope: "col", class: look }, name)),
        ),
      ),
      h(
        "tbody",
        rows.map((row, at) =>
          h(
            "tr",
            { key: row.id ?? at },
            used.map(([, cell, look]) => h("td", { class: look }, cell(row))),
          ),
        ),
      ),
    ),
  );
}

export function pager({ query, route }, next, summary) {
  if (!query.cursor && !next && !summary) return null;
  return h(
    "nav.pager",
    { "aria-label": "Pages" },
    h("span.muted", summary),
    query.cursor && h("a.button", { href: route.with({ cursor: null }) }, "First page"),
    next && h("a.button", { href: route.with({ cursor: next }) }, "Next page"),
  );
}
