// A Q-Q plot of a tail's peaks against the generalised Pareto distribution fitted to them.
import { empty } from "../parts/blocks.js";
import { h } from "../shell/dom.js";
import { isOverRange } from "../text/numbers.js";
import { extent, linearAxis } from "./axis.js";
import { Chart } from "./chart.js";
import { LOOKS } from "./marks.js";

/**
 * [fitted, observed] for each peak, rising. A censored peak is only known to be at least so large:
 * it gets no point, but moves the plotting positions of the others (Herd-Johnson).
 */
export function quantilePairs({ excesses, censored, shape, scale }) {
  const peaks = excesses
    .map((excess, at) => [excess, censored[at]])
    .sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  let survival = 1;
  return peaks.flatMap(([excess, isCensored], at) => {
    if (isCensored) return [];
    survival *= (peaks.length - at) / (peaks.length - at + 1);
    const rarity = -Math.log(survival);
    return [[scale * (shape ? Math.expm1(shape * rarity) / shape : rarity), excess]];
  });
}

export function tailChart(tail, side, unit) {
  const pairs = quantilePairs(tail).filter((pair) => !pair.some(isOverRange));
  const [, largest] = extent(pairs.flat());
  if (pairs.length < 3 || largest < 1e-290) return empty("There are too few peaks to plot.");
  const axis = linearAxis(-0.04 * largest, 1.06 * largest, { unit });
  const fitted = pairs.map(([value]) => value);
  return h(Chart, {
    label: `Q-Q plot of the ${side} tail's ${pairs.length} peaks`,
    height: 240,
    x: fitted,
    xAxis: axis,
    xName: "Fitted excess",
    yAxis: axis,
    yName: "Observed excess",
    series: [
      { name: "Perfect fit", look: LOOKS.guide, values: fitted },
      { name: "Peak", look: LOOKS.point, values: pairs.map(([, value]) => value) },
    ],
  });
}
