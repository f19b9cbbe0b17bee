// The latest spectrum against its mask, and that of its envelope.
import { empty } from "../parts/blocks.js";
import { h } from "../shell/dom.js";
import { capitalised } from "../text/names.js";
import { axisAround, linearAxis } from "./axis.js";
import { Chart } from "./chart.js";
import { LOOKS } from "./marks.js";

// The monitor works in the natural logarithm of power.
const DECIBELS = 10 / Math.LN10;
const HARMONICS = 2.3;
// In percent. Noise must not fill the chart.
const LEAST_DEPTH = 20;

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

/** With a bearing, it shows the defect frequencies and their first harmonics. */
export function envelopeChart({ frequencies, depths, defects }) {
  const top = Math.max(...Object.values(defects));
  const size = top > 0 ? frequencies.filter((hertz) => hertz <= HARMONICS * top).length : 0;
  const x = frequencies.slice(0, size > 1 ? size : undefined);
  const values = depths.slice(0, x.length).map((depth) => 100 * depth);
  return h(Chart, {
    label: "The spectrum of the latest capture's envelope",
    height: 260,
    x,
    xAxis: linearAxis(0, x.at(-1), { unit: "Hz" }),
    xName: "Frequency of the knocks",
    yName: "Modulation",
    yAxis: linearAxis(0, 1.15 * Math.max(...values, LEAST_DEPTH), { unit: "%" }),
    uprights: Object.entries(defects)
      .filter(([, hertz]) => hertz <= x.at(-1))
      .sort(([, a], [, b]) => a - b)
      .map(([name, hertz]) => ({ x: hertz, name: capitalised(name), look: LOOKS.guide })),
    series: [{ name: "Envelope", look: LOOKS.value, values }],
  });
}
