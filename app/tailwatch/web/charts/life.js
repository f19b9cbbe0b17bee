// A stretch of a stream's archived values, with its lots, limits, thresholds and incidents.
import { h } from "../shell/dom.js";
import { count, isOutside } from "../text/numbers.js";
import { dateTime, tickNames } from "../text/times.js";
import { axisAround, linearAxis } from "./axis.js";
import { Chart } from "./chart.js";
import { LOOKS } from "./marks.js";

const MOST_JOINED = 200;
const MOST_LOTS = 60;
// With fewer different times than this, as in a backfill, the values' numbers say more.
const ENOUGH_TIMES = 30;
// Among many values a few strays are sure to come, and they must not flatten a step.
const FAR_AMONG_MANY = 2;
// Each has the colours of its band and of its onset.
const SEVERITIES = {
  notice: ["grid", "muted"],
  warning: ["warn-band", "faulty-2"],
  critical: ["bad-band", "bad"],
};

/** Holds the `points`, and `more` bounds. */
export function valueAxis(points, withLimits, more = []) {
  const limits = withLimits ? points.flatMap(({ lower, upper }) => [lower, upper]) : [];
  const values = points.map(({ value }) => value);
  const far = points.length > MOST_JOINED ? FAR_AMONG_MANY : undefined;
  return axisAround(values, [...new Set(limits), ...more], points.at(-1).unit, far);
}

/**
 * `points` are of the values numbered `from` to `to`. Each of the `spans` is {name, severity,
 * place}, and each of the `lots` is {lot, number}. `dated` is a place whose ends are named.
 * `onZoom` gets the numbers that were chosen.
 */
export function lifeChart({ points, from, to }, options) {
  const { label, height, yAxis, spans, thresholds = {}, onZoom } = options;
  const isExact = points.length > to - from;
  const margin = Math.max((to - from) / 200, 0.5);
  const [low, high] = [from - margin, to + margin];
  const of = (pick) => points.map(pick);
  const values = of(({ value }) => value);
  const size = points.length > 600 ? 1.4 : points.length > 100 ? 1.9 : 3;
  const marks = (name, look, fits) => ({
    name,
    isMark: true,
    look: { ...look, size: points.filter(fits).length > 20 ? 2.8 : look.size },
    values: of((point) => (fits(point) ? point.value : null)),
  });
  const line = (name, look, pick) => ({ name, look, values: of(pick), steps: true, isGuide: true });
  const mildestFirst = Object.keys(SEVERITIES).flatMap((name) =>
    spans.filter(({ severity }) => severity === name),
  );
  const number = (place) => low + place * (high - low);
  return h(Chart, {
    label,
    height,
    x: of((point) => point.number),
    ...acrossAxis(points, low, high),
    yName: "Value",
    yAxis,
    describe: (at) => described(points[at]),
    onSelect: onZoom && ((...places) => onZoom(...places.map(number).map(Math.round))),
    bands: mildestFirst.map(({ name, severity, place }) => ({
      name,
      look: { colour: SEVERITIES[severity][0], edge: SEVERITIES[severity][1], bar: true },
      from: place.began - 0.5,
      to: place.ended == null ? high : place.ended - 0.5,
    })),
    uprights: uprightsOf(
      isExact || !options.lots ? lotsOf(points) : options.lots,
      options,
      from,
      to,
    ),
    series: [
      ...["lower", "upper"].flatMap((side) => [
        line("Limit", LOOKS.limit, (point) => point[side]),
        line("Today's threshold", LOOKS.threshold, () => thresholds[side]),
      ]),
      ...(!isExact || points.length <= MOST_JOINED
        ? [{ name: !isExact && "Value", look: { ...LOOKS.value, width: 1 }, values }]
        : []),
      ...(isExact ? [{ name: "Value", look: { ...LOOKS.point, size }, values }] : []),
      line("Threshold passed", LOOKS.passed, (point) => (options.dated ? null : point.threshold)),
      marks("Alarm", LOOKS.alarm, (point) => point.alarm && !isOutside(point.value, point)),
      marks("Outside limits", LOOKS.failure, (point) => isOutside(point.value, point)),
    ],
  });
}

function described({ serial, number, time, lot }) {
  return [serial || `Value no. ${count(number + 1)}`, dateTime(time), lot && `Lot ${lot}`];
}

/** Values are evenly spaced, so that a night's pause takes no room. */
function acrossAxis(points, low, high) {
  const plain = linearAxis(low + 1, high + 1, { whole: true });
  const place = (number) => plain.place(number + 1);
  const names = tickNames(points.map(({ time }) => time));
  const isTimed = new Set(names).size >= Math.min(ENOUGH_TIMES, points.length / 2);
  const numbers = (most) => plain.ticks(most).map(([value]) => [value - 1, count(value)]);
  const timed = (most) => {
    const size = Math.max(Math.floor((most * 11) / (names[0].length + 5)), 1);
    const middles = Array.from({ length: size }, (_, k) => ((k + 0.5) / size) * points.length);
    return [...new Set(middles.map(Math.floor))].map((at) => [points[at].number, names[at]]);
  };
  return {
    xName: isTimed ? "Time of test" : "Value no.",
    xAxis: { unit: "", place, ticks: isTimed ? timed : numbers },
  };
}

function lotsOf(points) {
  return points.filter(({ lot }, at) => lot !== points[at - 1]?.lot);
}

/** An onset has a line of its own, since incidents may overlap. */
function uprightsOf(lots, { spans, dated }, from, to) {
  const within = lots.filter(({ lot, number }) => lot && number >= from && number <= to);
  const upright = (name, number, look) => ({ name, x: number - 0.5, look });
  const onset = ({ place, severity }) =>
    upright("", place.began, { ...LOOKS.onset, colour: SEVERITIES[severity][1] });
  return [
    ...(dated ? [upright("Began", dated.began, LOOKS.onset)] : spans.map(onset)),
    ...(dated?.ended == null ? [] : [upright("Ended", dated.ended, LOOKS.guide)]),
    ...(within.length > MOST_LOTS ? [] : within).map(({ lot, number }) =>
      upright(`Lot ${lot}`, number, LOOKS.boundary),
    ),
  ];
}
