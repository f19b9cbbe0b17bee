// Finds a serial or a test on any source.
import { get } from "../client/api.js";
import { card, empty, heading, notesLine, pager, when } from "../parts/blocks.js";
import { icon } from "../parts/icons.js";
import { partColumns, partName, resultBadge } from "../parts/part_table.js";
import { loadPart, partVerdict } from "../parts/part_verdict.js";
import { streamName } from "../parts/stream_actions.js";
import { table } from "../parts/table.js";
import { h } from "../shell/dom.js";
import { to } from "../shell/routes.js";
import { placeName } from "../text/names.js";
import { NONE, count, cpk } from "../text/numbers.js";

const MOST_IN_FULL = 4;
const LABEL = "Find a serial or a test";

export const place = "Find";
// A search reads every source, so it is not repeated by itself.
export const isStill = true;
export const title = () => place;

export async function load({ query: { text, cursor } }) {
  if (!text) return null;
  const found = await get(["search"], { text, cursor });
  const exact = found.parts.filter(({ serial }) => serial.toLowerCase() === text.toLowerCase());
  const inFull = async ({ source, number }) => ({ source, ...(await loadPart(source, number)) });
  const shown = exact.slice(0, MOST_IN_FULL);
  return {
    ...found,
    parts: found.parts.filter((part) => !shown.includes(part)),
    exact: await Promise.all(shown.map(inFull)),
  };
}

/** A scanner types the serial and presses Enter. The text is left selected for the next one. */
export function findForm(text = "", ref) {
  const onSubmit = (event) => {
    event.preventDefault();
    const { field } = event.target.elements;
    const before = location.hash;
    location.hash = to.search(field.value.trim());
    if (location.hash === before) dispatchEvent(new Event("hashchange"));
    field.select();
  };
  return h(
    "form.find",
    { role: "search", onSubmit },
    h("input", {
      key: text,
      name: "field",
      type: "search",
      placeholder: LABEL,
      "aria-label": LABEL,
      autocomplete: "off",
      defaultValue: text,
      ref,
    }),
    h("button", { "aria-label": "Search" }, icon("search")),
  );
}

function takeFocus(input) {
  if (input) queueMicrotask(() => (input.focus(), input.select()));
}

export function draw(found, context) {
  const { text } = context.query;
  return [
    heading({ title: place }),
    // A phone's keyboard would cover the answer.
    findForm(text, text && matchMedia("(pointer: coarse)").matches ? undefined : takeFocus),
    found
      ? results(found, context)
      : empty("Type or scan a serial, or type part of a test's name."),
  ];
}

function results({ exact, parts, streams, more, missing, next }, context) {
  const byField = ([name, cell, look, key]) => [name, cell, look, key && ((part) => part[key])];
  return [
    exact.map(partCard),
    streams.length > 0 && card("Tests", streamTable(streams)),
    parts.length > 0 &&
      card(
        exact.length ? "Similar serials" : "Parts",
        table("Parts", partColumns(parts).filter(Boolean).map(byField), parts),
      ),
    !exact.length &&
      !parts.length &&
      !streams.length &&
      h(
        "section.card",
        empty(
          `No serial or test holds “${context.query.text}”. Try a shorter piece of it. A part is forgotten once its source has tested keep_parts newer ones.`,
        ),
      ),
    missing.length > 0 &&
      h("p.problem", `These sources could not be searched: ${missing.join(", ")}.`),
    pager(
      context,
      next,
      next
        ? "There are more sources to search."
        : more > 0 && `${count(more)} more fit. Type more of the name.`,
    ),
  ];
}

function partCard(found) {
  const { source, part } = found;
  return h(
    "section.card",
    h(
      "div.title",
      h("h2", h("a", { href: to.part(source, part.number) }, partName(part))),
      notesLine([
        resultBadge(part),
        source,
        placeName(part.position),
        part.product,
        when(part.time),
      ]),
    ),
    partVerdict(found),
  );
}

function streamTable(streams) {
  return table(
    "Tests",
    [
      [
        "Test",
        (stream) => h("a", { href: to.stream(stream.source, stream.id) }, streamName(stream)),
        "name",
      ],
      ["Source", (stream) => stream.source],
      ["Product", (stream) => stream.product || NONE, "not-narrow"],
      ["Cpk", (stream) => cpk(stream.cpk), "number", (stream) => stream.cpk],
    ],
    // The same stream has the same id on every source.
    streams.map((stream) => ({ ...stream, key: stream.source + stream.id })),
  );
}
