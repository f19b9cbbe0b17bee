// The parts that an incident touched: their list, its CSV and the printable report.
import { download, get } from "../client/api.js";
import { heldKey } from "../client/key.js";
import { h } from "../shell/dom.js";
import { address, to } from "../shell/routes.js";
import { count, counted } from "../text/numbers.js";
import { card, empty, pager } from "./blocks.js";
import { tell } from "./dialog.js";
import { icon } from "./icons.js";
import { partColumns } from "./part_table.js";
import { orderOf, pagedTable, searchField } from "./table.js";

const PAGE_SIZE = 10;
const FAILED_FIRST = { sort: "result", order: "descending" };

export function loadHeldParts(id, query) {
  const { search, cursor } = query;
  return get(["incidents", id, "parts"], {
    ...orderOf(query, FAILED_FIRST),
    search,
    cursor,
    limit: PAGE_SIZE,
  });
}

export function heldParts({ incident, held, related, repeats }, context) {
  const { affected, failed } = incident.parts;
  const elsewhere = [...related, ...repeats].filter(({ parts }) => parts.affected);
  const isNotice = incident.severity === "notice";
  return card(
    isNotice ? "Parts tested" : "Parts to hold",
    [
      h(
        "p.lead",
        h("b", counted(affected, "part")),
        ` tested here ${incident.closed ? "while it lasted" : "since it began"}, of which ${count(failed)} failed, on any test. `,
        !isNotice &&
          elsewhere.map((other) => [
            h(
              "a",
              { href: to.incident(other.id) },
              other.source === incident.source
                ? `Another incident of it lists ${count(other.parts.affected)}`
                : `${other.source} has ${count(other.parts.affected)} more`,
            ),
            ". ",
          ]),
      ),
      held.note && h("p.problem", held.note),
      h("div.toolbar", searchField("Search serials, lots and tests", context)),
      held.items.length
        ? pagedTable(
            "Parts to hold",
            partColumns(held.items, incident.source),
            held.items,
            context,
            FAILED_FIRST,
          )
        : empty(
            context.query.search ? "No part on this list fits that search." : "No part is listed.",
          ),
      pager(context, held.next, held),
    ],
    h(
      "button",
      { onClick: () => save(incident, "parts.csv", "-parts.csv") },
      icon("download"),
      "Download CSV",
    ),
  );
}

// A link cannot carry a key, so with one the page is saved and not opened.
export function reportButton(incident) {
  const content = [icon("print"), "Printable report"];
  return heldKey()
    ? h("button", { onClick: () => save(incident, "report", ".html") }, content)
    : h(
        "a.button",
        { href: `v1/${address(["incidents", incident.id, "report"])}`, target: "_blank" },
        content,
      );
}

function save({ id }, route, ending) {
  download(["incidents", id, route], {}, id + ending).catch((error) =>
    tell("The download failed", error.message),
  );
}
