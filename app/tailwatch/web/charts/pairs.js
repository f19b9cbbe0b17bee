// One test against another, with a dot for each try of a part.
import { h } from "../shell/dom.js";
import { dateTime } from "../text/times.js";
import { axisAround } from "./axis.js";
import { Chart } from "./chart.js";
import { LOOKS } from "./marks.js";

const EDGE = 0.005;

/** `across` and `up` are the two streams. */
export function pairsChart(given, across, up, withLimits) {
  const pairs = [...given].sort((a, b) => a.x - b.x);
  const axisOf = ({ limits, unit }, name) =>
    axisAround(
      pairs.map((pair) => pair[name]),
      withLimits ? Object.values(limits) : [],
      unit,
    );
  const xAxis = axisOf(across, "x");
  const pinned = (value) => Math.min(Math.max(xAxis.place(value), EDGE), 1 - EDGE);
  const some = (alarmed) => pairs.map(({ y, alarm }) => (alarm === alarmed ? y : null));
  return h(Chart, {
    label: `${up.test} against ${across.test}, ${pairs.length} parts`,
    height: 360,
    x: pairs.map(({ x }) => x),
    xAxis: { ...xAxis, place: pinned },
    xName: across.test,
    yName: up.test,
    yAxis: axisOf(up, "y"),
    limits: up.limits,
    isScatter: true,
    uprights: Object.values(across.limits)
      .filter((x) => x != null && pinned(x) === xAxis.place(x))
      .map((x) => ({ x, name: "Limit", look: LOOKS.limit })),
    describe: (at) => {
      const { serial, time, lot, x } = pairs[at];
      return [serial, dateTime(time), lot && `Lot ${lot}`, `${across.test} ${xAxis.text(x)}`];
    },
    series: [
      {
        name: "Part",
        look: { ...LOOKS.point, size: pairs.length > 300 ? 1.7 : 2.6 },
        values: some(false),
      },
      { name: "Alarm on either", look: { ...LOOKS.alarm, size: 3.4 }, values: some(true) },
    ],
  });
}
