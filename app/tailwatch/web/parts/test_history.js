// What a test has done by lot, day or hour, here and on every other source and position.
import { axisAround, inOrder } from "../charts/axis.js";
import { Chart } from "../charts/chart.js";
import { LOOKS } from "../charts/marks.js";
import { groupName } from "../charts/yield.js";
import { h } from "../shell/dom.js";
import { to } from "../shell/routes.js";
import { capitalised, placeName } from "../text/names.js";
import { NONE, count, figure, quantity, stepOf } from "../text/numbers.js";
import { card, empty, tabs } from "./blocks.js";
import { capability } from "./capability.js";
import { showsLimits } from "./scale_choice.js";
import { table } from "./table.js";

export const PERIODS = ["lot", "day", "hour"];

const OTHERS = [
  ["sound-2", "square"],
  ["faulty-2", "diamond"],
  ["batch", "triangle"],
  ["sound-3", "wedge"],
  ["faulty-3", "cross"],
];

/** `streams` are the test's on all sources, each with its `history`. */
export function testHistory({ streams, target, by }, context) {
  const own = streams.find(({ source, id }) => source === context.source && id === context.id);
  if (!own) return null;
  // The other testers first, since the other positions have charts of their own.
  const others = streams
    .filter((other) => other !== own)
    .sort((a, b) => (a.source === own.source) - (b.source === own.source));
  const tab = (name) => [`By ${name}`, context.route.with({ by: name }), name === by];
  return [
    card(
      "History",
      own.history.length
        ? [chart(own, others.slice(0, OTHERS.length), by, context), bucketTable(own, by, target)]
        : empty("No history yet."),
      tabs("Period", PERIODS.map(tab)),
    ),
    others.length > 0 &&
      card(
        "On every tester and position",
        comparison(own, others, target),
        h("span.muted", `Means are of the latest ${by}.`),
      ),
  ];
}

function nameOf({ source, position }) {
  return [source, placeName(position).toLowerCase()].filter(Boolean).join(", ");
}

function chart(own, others, by, context) {
  const all = [own, ...others];
  const keys = [...new Set(all.flatMap(({ history }) => history.map(({ key }) => key)))];
  if (keys.length < 2 && !others.length) return null;
  if (by !== "lot") keys.sort();
  const of = ({ history }, field) =>
    keys.map((key) => history.find((bucket) => bucket.key === key)?.[field] ?? null);
  const [means, lows, highs] = ["mean", "min", "max"].map((field) => of(own, field));
  const names = keys.map((key) => groupName(key, by));
  const bounds = [...means, ...(showsLimits(context) ? Object.values(own.limits) : [])];
  return h(Chart, {
    label: `Mean and range by ${by}`,
    height: 260,
    ...inOrder(names),
    xName: by === "day" ? "Day (UTC)" : capitalised(by),
    yName: "Mean",
    yAxis: axisAround(
      [...lows, ...highs, ...others.flatMap((other) => of(other, "mean"))],
      bounds,
      own.unit,
    ),
    limits: own.limits,
    describe: (at) => [names[at]],
    series: [
      {
        name: "Range here",
        look: { colour: "range", bar: true },
        width: Math.min(0.5 / keys.length, 0.025),
        from: lows,
        values: highs,
      },
      ...others.flatMap((other, at) => {
        const [[colour, shape], values] = [OTHERS[at], of(other, "mean")];
        return [
          { look: { colour, dash: [2, 3], width: 1 }, values },
          { name: nameOf(other), look: { colour, shape, size: 3.2 }, values },
        ];
      }),
      { look: { ...LOOKS.value, width: 2 }, values: means },
      { name: "Here", look: { ...LOOKS.point, size: 4 }, values: means },
    ],
  });
}

function bucketTable({ history, unit, limits, thresholds }, by, target) {
  const step = stepOf(thresholds, limits) / 10;
  const measure = (name, field, look, digits = step) => [
    name,
    (row) => quantity(row[field], unit, digits),
    `number ${look}`,
    (row) => row[field],
  ];
  const tally = (name, field, look) => [
    name,
    (row) => count(row[field]),
    `number largest-first ${look}`,
    (row) => row[field],
  ];
  return table(
    "History",
    [
      [capitalised(by), (row) => groupName(row.key, by), "name", (row) => row.key],
      tally("Values", "count", "not-narrow"),
      measure("Mean", "mean", ""),
      measure("Std dev", "std", "not-narrow", 0),
      measure("Least", "min", "wide-only"),
      measure("Greatest", "max", "wide-only"),
      tally("Failed", "failures", ""),
      ["Cpk", (row) => capability(row.cpk, target), "number", (row) => row.cpk],
    ],
    [...history].reverse(),
  );
}

function comparison(own, others, target) {
  const here = own.history.at(-1);
  const latest = ({ history }) => history.find(({ key }) => key === here?.key) ?? history.at(-1);
  const mean = (row) => latest(row)?.mean;
  const gap = (row) =>
    mean(row) == null || !here?.std ? null : (mean(row) - here.mean) / here.std;
  const gapText = (row) =>
    row === own || gap(row) == null
      ? NONE
      : `${gap(row) >= 0.05 ? "+" : ""}${figure(Number(gap(row).toFixed(1)), 3)} σ`;
  const link = (row) =>
    row === own
      ? `${nameOf(row)} (here)`
      : h("a", { href: to.stream(row.source, row.id) }, nameOf(row));
  const rows = [own, ...others];
  // The same stream has the same id on every source.
  for (const row of rows) row.key = row.source + row.id;
  return table(
    "Testers and positions",
    [
      ["Where", link, "name"],
      ["Mean", (row) => quantity(mean(row), row.unit, here?.std / 10), "number", mean],
      ["Against here", gapText, "number not-narrow", gap],
      [
        "Alarms",
        (row) => count(row.alarms),
        "number not-narrow largest-first",
        (row) => row.alarms,
      ],
      ["Cpk", (row) => capability(row.cpk, target), "number", (row) => row.cpk],
    ],
    rows,
  );
}
