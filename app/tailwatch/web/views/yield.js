// How a source is doing: yield over time, and the tests that fail most.
import { groupName, yieldChart } from "../charts/yield.js";
import { get } from "../client/api.js";
import { card, empty, figures, tabs } from "../parts/blocks.js";
import { sourceHead } from "../parts/source_head.js";
import { choice, table } from "../parts/table.js";
import { aside } from "../shell/aside.js";
import { h } from "../shell/dom.js";
import { to } from "../shell/routes.js";
import { capitalised } from "../text/names.js";
import { NONE, count, counted, percent } from "../text/numbers.js";
import { hoursAgo } from "../text/times.js";

const GROUPINGS = { run: "In order", hour: "Hour", day: "Day", lot: "Lot", position: "Position" };
const PERIODS = [
  ["", "All that is kept"],
  ["8", "Last 8 hours"],
  ["24", "Last 24 hours"],
  ["168", "Last 7 days"],
];

export const title = (_, { source }) => `Yield of ${source}`;

export function load({ source, query: { by = "run", product, lot, hours } }) {
  const since = hours > 0 ? hoursAgo(Number(hours)) : null;
  return Promise.all([
    get(["sources", source]),
    get(["sources", source, "yield"], { by, product, lot, since }),
  ]);
}

export function draw([status, totals], context) {
  const { source, query, route } = context;
  const { by = "run", product, lot } = query;
  const { parts, first_pass: first, final_pass: final, failures, items } = totals;
  const tab = ([value, name]) => [name, route.with({ by: value }), value === by];
  return [
    sourceHead(status, "yield"),
    h(
      "div.toolbar.filters",
      choice("Period", "hours", PERIODS, context),
      ["product", "lot"].map((name) => filter(name, status, context)),
    ),
    parts
      ? [
          figures([
            [
              "First-pass yield",
              percent(first, parts),
              `${count(parts - first)} failed at the first try`,
            ],
            [
              "Final yield",
              percent(final, parts),
              h(
                "a",
                { href: to.source(source, "parts", { result: "fail", product, lot }) },
                `${count(parts - final)} failed at the last try`,
              ),
            ],
            ["Parts", count(parts), !totals.complete && "older ones are no longer kept"],
          ]),
          card(
            "Yield over time",
            yieldChart(items, by),
            tabs("Group by", Object.entries(GROUPINGS).map(tab)),
          ),
          card(
            "Tests that fail most",
            failures.length
              ? pareto(failures, context)
              : empty(
                  first < parts
                    ? "The tester failed these parts with no value outside its limits."
                    : "No part has failed. A test with no limits cannot fail.",
                ),
            failures.length > 0 &&
              h(
                "span.muted",
                totals.unnamed
                  ? `The tester failed ${counted(totals.unnamed, "more part")} with no value outside its limits.`
                  : "A part counts once for each test that it failed.",
              ),
          ),
          by !== "run" && card(`By ${by}`, groupTable(items, by)),
        ]
      : h(
          "section.card",
          empty(product || lot || query.hours ? "No part fits these filters." : "No parts yet."),
        ),
  ];
}

function filter(name, { name: source, values }, context) {
  const groups = aside(`${name}s of ${source}`, values, () =>
    get(["sources", source, "yield"], { by: name }),
  );
  const names = (groups?.items ?? []).map(({ key }) => key).filter(Boolean);
  return (
    (names.length > 1 || context.query[name]) &&
    choice(
      capitalised(name),
      name,
      [["", `Any ${name}`], ...names.reverse().map((key) => [key, key])],
      context,
    )
  );
}

function pareto(failures, { source, query: { product, lot } }) {
  const total = failures.reduce((sum, { parts }) => sum + parts, 0);
  let sum = 0;
  const rows = failures.map((row) => ({ ...row, sum: (sum += row.parts) }));
  const bar = ({ parts }) =>
    h("span.bar", { style: { width: `${(100 * parts) / failures[0].parts}%` } });
  const failed = ({ test, parts }) =>
    h("a", { href: to.source(source, "parts", { search: test, product, lot }) }, count(parts));
  return table(
    "Failing tests",
    [
      [
        "Test",
        (row) => [
          h("a", { href: to.test(source, row.test, { product }) }, row.test),
          h("span.narrow-only", bar(row)),
        ],
        "name",
      ],
      ["", bar, "bars not-narrow"],
      ["Parts", failed, "number largest-first", (row) => row.parts],
      ["Share", (row) => percent(row.parts, total, 0), "number not-narrow"],
      ["Cumulative", (row) => percent(row.sum, total, 0), "number"],
    ],
    rows,
  );
}

function groupTable(items, by) {
  const share = (name, field, look) => [
    name,
    (item) => percent(item[field], item.parts),
    look,
    (item) => item[field] / item.parts,
  ];
  return table(
    "Yield",
    [
      [capitalised(by), (item) => groupName(item.key, by), "name", (item) => item.key],
      ["Parts", (item) => count(item.parts), "number largest-first", (item) => item.parts],
      share("First pass", "first_pass", "number"),
      share("Final", "final_pass", "number not-narrow"),
      ["Fails most", (item) => item.failures[0]?.test ?? NONE, "not-narrow"],
    ],
    by === "position" ? items : [...items].reverse(),
  );
}
