// How a stream's last values are spread between its limits.
import { h } from "../shell/dom.js";
import { isOutside } from "../text/numbers.js";
import { axisAround, extent, linearAxis } from "./axis.js";
import { Chart } from "./chart.js";
import { LOOKS } from "./marks.js";

const BINS = 20;
// Narrower bars than the axis divided by this could not be seen.
const MOST_BINS = 90;

/** Coarse readings get bins of whole steps, or they would be a comb. */
function binned(values, leastWidth) {
  const distinct = [...new Set(values)].sort((a, b) => a - b);
  const [low, high] = [distinct[0], distinct.at(-1)];
  const [step] = extent(distinct.slice(1).map((value, at) => value - distinct[at]));
  const wanted = Math.max((high - low) / BINS, leastWidth);
  const isCoarse = step < Infinity && step > wanted / BINS;
  const width = isCoarse ? step * Math.max(Math.round(wanted / step), 1) : wanted;
  const start = low - (isCoarse ? step : width) / 2;
  const binOf = (value) => Math.floor((value - start) / width);
  const middles = Array.from({ length: binOf(high) + 1 }, (_, at) => start + (at + 0.5) * width);
  const countsOf = (some) => {
    const counts = middles.map(() => null);
    for (const value of some) counts[binOf(value)] += 1;
    return counts;
  };
  return { width, middles, countsOf };
}

export function histogramChart({ recent, limits, unit }, withLimits) {
  const bounds = withLimits ? Object.values(limits) : [];
  const xAxis = axisAround(recent.values, bounds, unit);
  const values = recent.values.filter((value) => Math.abs(xAxis.place(value) - 0.5) <= 0.5);
  if (!values.length) return null;
  const { width, middles, countsOf } = binned(values, xAxis.size / MOST_BINS);
  const outside = values.filter((value) => isOutside(value, limits));
  const bars = (name, colour, some) => ({
    name,
    look: { colour, bar: true },
    width: Math.min((0.92 * width) / xAxis.size, 0.1),
    values: countsOf(some),
  });
  const upright = (name, x) => x != null && { x, name, look: LOOKS.limit };
  return h(Chart, {
    label: `Histogram of the last ${values.length} values`,
    height: 320,
    x: middles,
    xAxis,
    xName:
      values.length < recent.values.length
        ? `Value, without ${recent.values.length - values.length} off the scale`
        : "Value",
    yName: "Count",
    yAxis: linearAxis(0, 1.15 * Math.max(...countsOf(values)), { whole: true }),
    uprights: [upright("Lower limit", limits.lower), upright("Upper limit", limits.upper)].filter(
      Boolean,
    ),
    series: [bars("Values", "series", values), bars("Outside limits", "bad", outside)],
  });
}
