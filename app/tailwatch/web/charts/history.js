// A stream's last values, with the thresholds that each was held against.
import { empty } from "../parts/blocks.js";
import { h } from "../shell/dom.js";
import { isOutside } from "../text/numbers.js";
import { dateTime, tickNames } from "../text/times.js";
import { axisAround, inOrder, linearAxis, scoreAxis } from "./axis.js";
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

/** The horizontal axis of values in the order of testing: their times if known, and whose each is. */
export function tested({ serials, times, lots = [] }, name, total) {
  const [names, plain] = [tickNames(times), numbered(times.length, total)];
  const axis = names ? inOrder(names) : plain;
  const begins = (lot, at) => lot && lot !== lots[at - 1];
  return {
    ...axis,
    xName: names ? "Time of test" : name,
    describe: (at) => [
      serials[at] || `${name} ${plain.x[at]}`,
      times[at] && dateTime(times[at]),
      lots[at] && `Lot ${lots[at]}`,
    ],
    uprights: lots.flatMap((lot, at) =>
      begins(lot, at) ? [{ x: axis.x[at] - 0.49, name: `Lot ${lot}`, look: LOOKS.boundary }] : [],
    ),
  };
}

export function historyChart(stream, { yAxis, height = 320 } = {}) {
  const { values, lower, upper, levels } = stream.recent;
  const scored = stream.kind === "monitor";
  if (!values.length)
    return empty(scored ? "Scores begin once the baseline is learned." : "No values yet.");
  const past = (value, at) => isOutside(value, { lower: lower[at], upper: upper[at] });
  const marks = (name, look, fits) => ({
    name,
    isMark: true,
    look: { ...look, size: values.filter(fits).length > 20 ? height / 100 : look.size },
    values: values.map((value, at) => (fits(value, at) ? value : null)),
  });
  const name = scored ? "Score" : "Value";
  return h(Chart, {
    label: `The last ${values.length} of ${stream.test} ${stream.position}, ${values.filter(past).length} past a threshold`,
    height,
    ...tested(stream.recent, scored ? "Capture" : "Value no.", stream.count),
    yName: name,
    yAxis: yAxis ?? scoreAxis(values, upper),
    limits: stream.limits,
    series: [
      { name, look: LOOKS.value, values },
      { look: { ...LOOKS.point, size: values.length > 60 ? 1.6 : 2.6 }, values },
      { name: "Normal level", look: LOOKS.level, values: levels },
      { name: "Threshold", look: LOOKS.threshold, values: lower, steps: true },
      { name: "Threshold", look: LOOKS.threshold, values: upper, steps: true },
      marks(
        "Alarm",
        LOOKS.alarm,
        (value, at) => past(value, at) && !isOutside(value, stream.limits),
      ),
      marks("Outside limits", LOOKS.failure, (value) => isOutside(value, stream.limits)),
    ],
  });
}
