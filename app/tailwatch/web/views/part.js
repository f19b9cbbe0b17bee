// One part: whether it may ship, and what it measured, with its failures first.
import { badge, card, empty, heading } from "../parts/blocks.js";
import { incidentList } from "../parts/incident_list.js";
import { partName, readingText, readingsOf, resultBadge } from "../parts/part_table.js";
import { loadPart, partVerdict } from "../parts/part_verdict.js";
import { table } from "../parts/table.js";
import { h } from "../shell/dom.js";
import { to } from "../shell/routes.js";
import { placeName } from "../text/names.js";
import { NONE, percent } from "../text/numbers.js";
import { dateTime } from "../text/times.js";

const STANDINGS = [null, ["warn", "question", "Unusual"], ["bad", "alert", "Failed"]];

export const title = ({ part }) => partName(part);

export const load = ({ source, number }) => loadPart(source, number);

export function draw({ part, incidents }, { source }) {
  const rows = readingsOf(part);
  return [
    heading({
      trail: [
        [source, to.source(source)],
        ["Parts", to.source(source, "parts")],
      ],
      title: partName(part),
      notes: [
        resultBadge(part),
        placeName(part.position),
        part.product,
        part.lot && `Lot ${part.lot}`,
        dateTime(part.time),
        part.tries > 1 && `${part.tries} tries`,
      ],
    }),
    h("section.card.verdict", partVerdict({ part, incidents })),
    incidents.length > 0 &&
      card("Incidents that list it", incidentList(incidents, { brief: true })),
    card(
      "Measurements",
      rows.length ? readingTable(source, part, rows) : empty("Its values are not kept."),
      h("span.muted", "From its first try. A test keeps only its latest values."),
    ),
  ];
}

function readingTable(source, { product, position }, rows) {
  const link = ({ test, stream }) =>
    h(
      "a",
      { href: stream ? to.stream(source, stream) : to.test(source, test, { product, position }) },
      test,
    );
  const limits = (row) => readingText(row)[1];
  return table(
    "Measurements",
    [
      ["Test", (row) => [link(row), row.limits && h("small.narrow-only", limits(row))], "name"],
      [
        "Result",
        ({ standing }) => standing > 0 && badge(...STANDINGS[standing]),
        "tight largest-first",
        (row) => row.standing,
      ],
      ["Value", (row) => readingText(row)[0], "number", (row) => row.value],
      ["Limits", limits, "number not-narrow"],
      [
        "Tolerance used",
        ({ used }) => (used == null ? NONE : used > 10 ? "over 1,000%" : percent(used, 1, 0)),
        "number not-narrow largest-first",
        (row) => row.used,
      ],
    ],
    rows,
  );
}
