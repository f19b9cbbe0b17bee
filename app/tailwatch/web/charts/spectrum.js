// The latest spectrum against its mask.
import { empty } from "../parts/blocks.js";
import { h } from "../shell/dom.js";
import { axisAround, linearAxis } from "./axis.js";
import { Chart } from "./chart.js";
import { LOOKS } from "./marks.js";

// The monitor works in the natural logarithm of power.
const DECIBELS = 10 / Math.LN10;

export function spectrumChart({ frequencies, mask, latest, threshold }) {
  if (!frequencies) return empty("No capture yet.");
  const decibels = (powers, offset = 0) => powers.map((power) => (power + offset) * DECIBELS);
  const [now, healthy] = [decibels(latest), decibels(mask)];
  const bound = threshold == null ? mask.map(() => null) : decibels(mask, threshold);
  // A line spills into its neighbours, so only its top is marked.
  const excess = (at) => now[at] - (bound[at] ?? Infinity);
  const isTop = (at) =>
    excess(at) > 0 && !(excess(at - 1) >= excess(at)) && !(excess(at + 1) > excess(at));
  const over = now.map((level, at) => (isTop(at) ? level : null));
  return h(Chart, {
    label: `The latest spectrum, past its threshold at ${over.filter((level) => level != null).length} frequencies`,
    height: 340,
    x: frequencies,
    xAxis: linearAxis(0, frequencies.at(-1), { unit: "Hz" }),
    xName: "Frequency",
    yName: "Power",
    yAxis: axisAround(now, [...healthy, ...bound, ...over], "dB"),
    series: [
      { name: "Latest", look: { ...LOOKS.value, width: 1 }, values: now },
      { name: "Mask", look: { colour: "text", dash: [], width: 1.5 }, values: healthy },
      { name: "Threshold", look: { ...LOOKS.threshold, dash: [3, 2], width: 1 }, values: bound },
      { name: "Alarm", look: LOOKS.alarm, values: over },
    ],
  });
}
