// A source's parts, newest first.
import { get } from "../client/api.js";
import { empty, pager } from "../parts/blocks.js";
import { partColumns } from "../parts/part_table.js";
import { sourceHead } from "../parts/source_head.js";
import { choice, orderOf, pagedTable, searchField } from "../parts/table.js";
import { h } from "../shell/dom.js";

const NEWEST_FIRST = { sort: "time", order: "descending" };
const RESULTS = [
  ["", "Any result"],
  ["fail", "Failed"],
  ["outlier", "Outliers"],
  ["pass", "Passed"],
];

export const title = (_, { source }) => `Parts of ${source}`;

export function load({ source, query }) {
  const { search, result, product, lot, cursor } = query;
  return Promise.all([
    get(["sources", source]),
    get(["sources", source, "parts"], {
      ...orderOf(query, NEWEST_FIRST),
      search,
      result,
      product,
      lot,
      cursor,
      limit: 50,
    }),
  ]);
}

export function draw([status, page], context) {
  const { source, query } = context;
  const narrowed = (name) => query[name] && choice(name, name, [["", `Any ${name}`]], context);
  return [
    sourceHead(status, "parts"),
    h(
      "section.card",
      h(
        "div.toolbar",
        searchField("Search serials, lots and failed tests", context),
        choice("Result", "result", RESULTS, context),
        ["product", "lot"].map(narrowed),
      ),
      page.items.length
        ? pagedTable("Parts", partColumns(page.items, source), page.items, context, NEWEST_FIRST)
        : empty(query.search || query.result ? "No part fits." : "No parts yet."),
      pager(context, page.next, page),
    ),
  ];
}
