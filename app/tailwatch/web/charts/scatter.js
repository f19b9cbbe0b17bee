// Groups of points on two axes.
import { h } from "../shell/dom.js";
import { axisAround, extent, linearAxis } from "./axis.js";
import { Chart } from "./chart.js";
import { LOOKS } from "./marks.js";

/**
 * `across` and `up` are each {name, unit, lower, upper}, and `across` may be `whole` numbers. Each
 * of the `groups` is {name, look, points}, and the last is drawn on top.
 */
export function scatterChart(label, across, up, groups, height = 300) {
  const all = groups
    .flatMap(({ points }, group) => points.map(([x, y]) => ({ x, y, group })))
    .sort((a, b) => a.x - b.x);
  const [xs, ys] = ["x", "y"].map((name) => all.map((point) => point[name]));
  const [first, last] = extent(xs);
  const margin = (last - first) / 40;
  const xAxis = across.whole
    ? linearAxis(first - margin, last + margin, across)
    : holding(xs, across);
  return h(Chart, {
    label,
    height,
    x: xs,
    xAxis,
    xName: across.name,
    yName: up.name,
    yAxis: holding(ys, up),
    limits: { lower: up.lower, upper: up.upper },
    isScatter: true,
    uprights: [across.lower, across.upper]
      .filter((x) => x != null)
      .map((x) => ({ x, name: "Limit", look: LOOKS.limit })),
    series: groups.map(({ name, look }, at) => ({
      name,
      look,
      values: all.map(({ y, group }) => (group === at ? y : null)),
    })),
  });
}

/** Every value is on the scale. A limit is too, unless it would squash them together. */
function holding(values, { unit, lower, upper }) {
  const [low, high] = extent(values);
  const isNear = (limit) => limit != null && limit >= 2 * low - high && limit <= 2 * high - low;
  return axisAround([], [low, high, ...[lower, upper].filter(isNear)], unit);
}
