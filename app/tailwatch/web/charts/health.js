// A path's health since its first baseline, and what grew: its bands, or the monitor's paths.
import { h } from "../shell/dom.js";
import { placeName } from "../text/names.js";
import { count, figure, quantity } from "../text/numbers.js";
import { dateTime } from "../text/times.js";
import { extent, linearAxis, scoreAxis } from "./axis.js";
import { Chart } from "./chart.js";
import { LOOKS } from "./marks.js";

const TOLD = {
  warning: ["Changed", "warn-band", "faulty-2"],
  critical: ["Damage", "bad-band", "bad"],
};
// A band is darkest at so many dB over its baseline, and a path at so many over its threshold.
const DARKEST = 20;

const endOf = ({ first, captures }) => first.at(-1) + captures.at(-1);

export function healthChart(life) {
  const { first, captures, time, ratio, highest, rms_ratio: rms } = life;
  const known = [...ratio, ...highest, ...rms].filter((value) => value != null);
  const isPooled = captures[0] > 1;
  return h(Chart, {
    label: `The score over the threshold through ${count(endOf(life) - first[0])} captures`,
    height: 260,
    x: first.map((number, at) => number + captures[at] / 2),
    xAxis: linearAxis(first[0], endOf(life), { whole: true }),
    xName: "Capture",
    yName: "Multiple",
    yAxis: scoreAxis(known, [1]),
    describe: (at) => [
      `${isPooled ? `${count(captures[at])} captures from` : "Capture"} ${count(first[at])}`,
      dateTime(time[at]),
    ],
    bands: toldBands(life),
    series: [
      { name: "Score ÷ threshold", look: { ...LOOKS.value, width: 2 }, values: ratio },
      ...(isPooled
        ? [{ name: "Highest", look: { ...LOOKS.point, size: 1.4 }, values: highest }]
        : []),
      { name: "RMS ÷ baseline", look: LOOKS.level, values: rms },
      { name: "Threshold", look: LOOKS.threshold, values: first.map(() => 1) },
    ],
  });
}

function toldBands(life) {
  const { first, severity } = life;
  return severity.flatMap((told, at) => {
    if (!told || told === severity[at - 1]) return [];
    const [name, colour, edge] = TOLD[told];
    const end = severity.findIndex((other, later) => later > at && other !== told);
    return [
      { name, look: { colour, edge, bar: true }, from: first[at], to: first[end] ?? endOf(life) },
    ];
  });
}

/** A row for each band of `life`, or else for each of the `lives`. Null if there is only one. */
export function growthMap(life, lives) {
  const edges = life.band_edges;
  const band = (levels, at) => ({
    name: `${quantity(edges[at], "Hz")} to ${quantity(edges[at + 1], "Hz")}`,
    levels,
    life,
    now: (level) => `${level > 0 ? "+" : ""}${Math.round(level) || 0} dB`,
  });
  const path = (one) => ({
    name: placeName(one.path, true) || "Unnamed path",
    levels: one.ratio.map((ratio) => ratio && Math.max(20 * Math.log10(ratio), 0)),
    life: one,
    now: () =>
      `${figure(
        one.ratio.findLast((ratio) => ratio != null),
        2,
      )}×`,
  });
  const rows = edges.length ? life.bands.map(band).reverse() : lives.map(path);
  if (rows.length < 2) return null;
  const [from, to] = extent(rows.flatMap((row) => [row.life.first[0], endOf(row.life)]));
  const words = edges.length
    ? "Each band against the baseline: red is louder, and blue is quieter."
    : "The paths that are worst of late: red is past the threshold.";
  return h(
    "figure.growth",
    h("h3", "What grew"),
    h(
      "div.rows",
      { role: "table", "aria-label": "What grew" },
      rows.map((row) => strip(row, from, to)),
    ),
    h("figcaption", `${words} Captures ${count(from)} to ${count(to - 1)} run from left to right.`),
  );
}

function strip({ name, levels, life, now }, from, to) {
  const last = levels.findLast((level) => level != null);
  const cell = (level, at) =>
    level &&
    h("rect", {
      class: level > 0 ? "up" : "down",
      x: life.first[at] - from,
      width: life.captures[at],
      height: 1,
      "fill-opacity": Math.min(Math.abs(level) / DARKEST, 1).toFixed(2),
    });
  return h(
    "div",
    { role: "row", key: name },
    h("span", { role: "rowheader" }, name),
    h(
      "svg",
      { viewBox: `0 0 ${to - from} 1`, preserveAspectRatio: "none", "aria-hidden": "true" },
      levels.map(cell).filter(Boolean),
    ),
    h("span", { role: "cell" }, last == null ? "" : now(last)),
  );
}
