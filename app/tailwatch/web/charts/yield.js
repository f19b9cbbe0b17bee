// Yield as a chart, and as a line small enough for a list.
import { h } from "../shell/dom.js";
import { counted } from "../text/numbers.js";
import { dateTime, dayName, shortTime, tickNames } from "../text/times.js";
import { extent, inOrder, linearAxis } from "./axis.js";
import { Chart } from "./chart.js";
import { LOOKS } from "./marks.js";

// The least range in percent, so that one stray failure does not look like a collapse.
const LEAST_RANGE = 10;
const FINAL = { colour: "sound-2", dash: [5, 3], width: 1.5 };

/** What a group of parts or values is called, from the key that the API gives it. */
export function groupName(key, by) {
  if (by === "day") return dayName(key);
  return by === "hour" || by === "run" ? shortTime(key) : key || `No ${by}`;
}

export function yieldAxis(percents) {
  const low = Math.min(extent(percents)[0], 100 - LEAST_RANGE);
  return linearAxis(low - (100 - low) / 15, 100 + (100 - low) / 25, { unit: "%" });
}

export function yieldChart(items, by) {
  const [first, final] = ["first_pass", "final_pass"].map((name) => shares(items, name));
  const keys = items.map(({ key }) => key);
  const times = by === "run" && tickNames(keys);
  let before = 0;
  const numbers = items.map(({ parts }) => (before += parts) - parts + 1);
  const names =
    by === "run"
      ? (times ?? numbers.map((n) => n.toLocaleString("en")))
      : keys.map((key) => groupName(key, by));
  const joined = by !== "position";
  return h(Chart, {
    label: `Yield by ${by}`,
    height: 280,
    ...inOrder(names),
    xName:
      by === "run"
        ? `${times ? "Time" : "Part no."}, in runs of ${counted(items[0].parts, "part")}`
        : by === "day"
          ? "Day (UTC)"
          : `By ${by}`,
    yName: "Yield",
    yAxis: yieldAxis([...first, ...final]),
    describe: (at) => [
      by === "run" ? `From ${dateTime(keys[at])}` : names[at],
      counted(items[at].parts, "part"),
      items[at].failures[0] && `Fails most: ${items[at].failures[0].test}`,
    ],
    series: [
      joined && items.length > 1
        ? { name: "Final", look: FINAL, values: final }
        : {
            name: "Final",
            look: { colour: FINAL.colour, shape: "square", size: 4 },
            values: final,
          },
      joined && { look: { ...LOOKS.value, width: 2 }, values: first },
      {
        name: "First pass",
        look: { ...LOOKS.point, size: items.length > 60 ? 1.6 : 3.4 },
        values: first,
      },
    ].filter(Boolean),
  });
}

export function sparkline(items) {
  if (items.length < 3) return null;
  const values = shares(items, "first_pass");
  const range = Math.max(100 - extent(values)[0], LEAST_RANGE);
  const points = values.map((value, at) => `${at / (values.length - 1)},${(100 - value) / range}`);
  return h(
    "svg.sparkline",
    { viewBox: "0 -0.1 1 1.2", preserveAspectRatio: "none", "aria-hidden": "true" },
    h("polyline", { points: points.join(" ") }),
  );
}

function shares(items, name) {
  return items.map((item) => (100 * item[name]) / item.parts);
}
