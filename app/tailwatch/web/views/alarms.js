// A source's alarms, newest first.
import { get } from "../client/api.js";
import { NEWEST_FIRST, alarmTable } from "../parts/alarm_table.js";
import { pager } from "../parts/blocks.js";
import { alarmRate, expectation } from "../parts/health.js";
import { sourceHead } from "../parts/source_head.js";
import { orderOf, searchField } from "../parts/table.js";
import { h } from "../shell/dom.js";
import { to } from "../shell/routes.js";
import { counted } from "../text/numbers.js";

export const title = (_, { source }) => `Alarms of ${source}`;

export function load({ source, query }) {
  const { stream, search, cursor } = query;
  const order = orderOf(query, NEWEST_FIRST).order === "descending" ? "newest" : "oldest";
  return Promise.all([
    get(["sources", source]),
    get(["sources", source, "alarms"], { stream, search, order, cursor, limit: 50 }),
  ]);
}

export function draw([status, page], context) {
  return [
    sourceHead(status, "alarms"),
    h(
      "section.card",
      h(
        "p.lead",
        h("b", counted(status.alarms, "alarm")),
        `, ${expectation(status)}. `,
        alarmRate(status, status.open_incidents > 0),
        h(
          "span.muted.block",
          "An alarm is one unusual value, and healthy parts raise some. Act on incidents.",
        ),
      ),
      h("div.toolbar", searchField("Search tests, serials and lots", context)),
      context.query.stream &&
        h(
          "p.toolbar",
          "One stream only.",
          h("a", { href: to.source(status.name, "alarms") }, "Show all"),
        ),
      alarmTable(page.items, { context }),
      pager(context, page.next),
    ),
  ];
}
