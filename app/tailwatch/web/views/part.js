// One part: whether it may ship, and what it measured, with its failures first.
import { archived } from "../client/archive.js";
import { isArchiving } from "../client/archive_state.js";
import { triesOf } from "../client/tries.js";
import { lacks } from "../parts/archive_notes.js";
import { card, empty, heading } from "../parts/blocks.js";
import { incidentList } from "../parts/incident_list.js";
import { partName, readingsOf, resultBadge } from "../parts/part_table.js";
import { loadPart, partVerdict } from "../parts/part_verdict.js";
import { readingTable, readingsIn, tryTable } from "../parts/tries.js";
import { h } from "../shell/dom.js";
import { to } from "../shell/routes.js";
import { placeName } from "../text/names.js";
import { dateTime } from "../text/times.js";

export const title = ({ part }) => partName(part);

export const load = ({ source, number }) => loadPart(source, number);

export function draw({ part: kept, incidents }, { source }) {
  const found = isArchiving() ? archivedTries(source, kept) : {};
  const tries = found?.items ?? [];
  const part = tries.length ? { ...kept, readings: readingsIn(tries) } : kept;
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
    tries.length > 1 && card("Tries", tryTable(tries)),
    card(
      "Measurements",
      [
        found && tries.length < part.tries && lacks(found),
        rows.length
          ? readingTable(source, part, rows, tries)
          : found && empty("Its values are not kept."),
      ],
      h(
        "span.muted",
        !found
          ? "Reading the archive…"
          : tries.length
            ? "With the limits that held when it was tested."
            : "From its first try. A test keeps only its latest values.",
      ),
    ),
  ];
}

function archivedTries(source, part) {
  const { number, time, tries, result, readings } = part;
  // A part may come in pieces, and each brings more readings.
  const version = `${tries} ${result} ${readings.length}`;
  return archived(`part ${number} of ${source} at ${time}`, version, () => triesOf(source, part));
}
