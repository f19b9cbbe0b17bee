// A source's alarms, newest first.
import { get } from "../client/api.js";
import { alarmTable } from "../parts/alarm_table.js";
import { pager } from "../parts/blocks.js";
import { sourceHead } from "../parts/source_head.js";
import { h } from "../shell/dom.js";
import { to } from "../shell/routes.js";

export const title = (_, { source }) => `Alarms of ${source}`;

export function load({ source, query: { stream, cursor } }) {
  return Promise.all([
    get(["sources", source]),
    get(["sources", source, "alarms"], { stream, cursor, limit: 50 }),
  ]);
}

export function draw([status, page], context) {
  return [
    sourceHead(status, "alarms"),
    h(
      "section.card",
      context.query.stream &&
        h(
          "p.toolbar",
          "One stream only.",
          h("a", { href: to.source(status.name, "alarms") }, "Show all"),
        ),
      alarmTable(page.items),
      pager(context, page.next),
    ),
  ];
}
