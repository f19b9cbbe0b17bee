// A stream's last values, with the thresholds that each was held against.
import { empty } from "../parts/blocks.js";
import { h } from "../shell/dom.js";
import { axisAround, linearAxis, scoreAxis } from "./axis.js";
import { Chart } from "./chart.js";
import { LOOKS } from "./marks.js";

/** One axis for all these streams, so that they can be compared. */
export function sharedAxis(streams, withLimits) {
  const all = (pick) => streams.flatMap(pick);
  const bounds = all(({ recent, limits }) => [
    ...recent.lower,
    ...recent.upper,
    ...(withLimits ? Object.values(limits) : []),
  ]);
  return axisAround(
    all(({ recent }) => recent.values),
    bounds,
    streams[0].unit,
  );
}

/** The numbers of the last `size` values of `total`, and an axis for them. */
export function numbered(size, total = size) {
  const x = Array.from({ length: size }, (_, at) => total - size + at + 1);
  const margin = Math.max(size / 100, 0.5);
  return { x, xAxis: linearAxis(x[0] - margin, total + margin, { whole: true }) };
}

export function historyChart(stream, { yAxis, height = 320 } = {}) {
  const { values, lower, upper } = stream.recent;
  const scored = stream.kind === "monitor";
  if (!values.length)
    return empty(scored ? "Scores begin once the baseline is learned." : "No values yet.");
  const past = (value, at) => value < (lower[at] ?? -Infinity) || value > (upper[at] ?? Infinity);
  const name = scored ? "Score" : "Value";
  return h(Chart, {
    label: `The last ${values.length} of ${stream.test} ${stream.position}, ${values.filter(past).length} past a threshold`,
    height,
    ...numbered(values.length, stream.count),
    xName: scored ? "Capture" : "Value no.",
    yName: name,
    yAxis: yAxis ?? scoreAxis(values, upper),
    limits: stream.limits,
    series: [
      { name, look: LOOKS.value, values },
      { look: { ...LOOKS.point, size: values.length > 60 ? 1.6 : 2.6 }, values },
      { name: "Threshold", look: LOOKS.threshold, values: lower, steps: true },
      { name: "Threshold", look: LOOKS.threshold, values: upper, steps: true },
      {
        name: "Alarm",
        look: { ...LOOKS.alarm, size: values.filter(past).length > 20 ? height / 100 : 4.5 },
        values: values.map((value, at) => (past(value, at) ? value : null)),
      },
    ],
  });
}
