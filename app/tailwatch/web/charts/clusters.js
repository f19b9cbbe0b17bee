// One position's window, marked by cluster, with its histogram on the same axis.
import { h } from "../shell/dom.js";
import { ABOVE_PX, BELOW_PX } from "./canvas.js";
import { Chart } from "./chart.js";
import { tested } from "./history.js";
import { LOOKS } from "./marks.js";

const HEIGHT = 230;
const BINS = 36;
const FAULTY = [
  ["bad", "triangle"],
  ["faulty-2", "wedge"],
  ["faulty-3", "cross"],
];
const SOUND = [
  ["series", "circle"],
  ["sound-2", "square"],
  ["sound-3", "diamond"],
];
const UNJUDGED = { colour: "faint", shape: "circle", size: 2 };

/** Gives each cluster a letter and a look: warm and pointed if faulty, cool and blunt if not. */
export function styledClusters(clusters) {
  return clusters.map((cluster, at) => {
    const earlier = clusters.slice(0, at).filter(({ position }) => position === cluster.position);
    const looks = cluster.faulty ? FAULTY : SOUND;
    const [colour, shape] =
      looks[earlier.filter(({ faulty }) => faulty === cluster.faulty).length % looks.length];
    return {
      ...cluster,
      letter: String.fromCharCode(65 + earlier.length),
      look: { colour, shape, size: 3.2 },
    };
  });
}

/** `labels` covers only the last values: those before were measured under other limits. */
export function clusterChart({ label, values, parts, labels, clusters, limits, yAxis, alarm }) {
  const skipped = values.length - labels.length;
  const only = (wanted) =>
    values.map((value, at) => (labels[at - skipped] === wanted ? value : null));
  const groups = [
    labels.length
      ? { name: "Not judged", look: UNJUDGED, values: only(undefined) }
      : { name: "Value", look: LOOKS.point, values },
    ...[...new Set(labels)]
      .sort((a, b) => a - b)
      .map((at) => ({
        name: `Group ${clusters[at].letter}${clusters[at].faulty ? ", faulty" : ""}`,
        look: clusters[at].look,
        values: only(at),
      })),
  ];
  return h(Chart, {
    label,
    height: HEIGHT,
    ...tested(parts, "Value no."),
    yName: "Value",
    yAxis,
    limits,
    series: [...groups, ...(alarm ? alarmSeries(values, alarm) : [])],
    beside: histogram(groups, yAxis, limits),
  });
}

function alarmSeries(values, { threshold, value }) {
  return [
    { name: "Threshold", look: LOOKS.threshold, values: values.map(() => threshold) },
    {
      name: "This alarm",
      look: { ...LOOKS.alarm, colour: "text", size: 5.5 },
      values: values.map((_, at) => (at === values.length - 1 ? value : null)),
    },
  ];
}

function histogram(groups, yAxis, limits) {
  const depth = (value) => (1 - yAxis.place(value)) * BINS;
  const totals = Array(BINS).fill(0);
  const bars = groups.flatMap(({ look, values }) => {
    const counts = Array(BINS).fill(0);
    for (const value of values) {
      if (value != null) counts[Math.min(Math.max(Math.floor(depth(value)), 0), BINS - 1)] += 1;
    }
    return counts.flatMap((width, bin) => {
      totals[bin] += width;
      return width
        ? [
            h("rect", {
              x: totals[bin] - width,
              y: bin + 0.08,
              width,
              height: 0.84,
              fill: `var(--${look.colour})`,
            }),
          ]
        : [];
    });
  });
  const widest = Math.max(...totals);
  const lines = Object.values(limits).filter(
    (limit) => limit != null && Math.abs(depth(limit)) <= BINS,
  );
  return h(
    "svg.histogram",
    {
      viewBox: `0 0 ${widest} ${BINS}`,
      preserveAspectRatio: "none",
      role: "img",
      "aria-label": `Histogram; its longest bar holds ${widest}`,
      style: { marginTop: `${ABOVE_PX}px`, height: `${HEIGHT - ABOVE_PX - BELOW_PX}px` },
    },
    bars,
    lines.map((limit) => h("path", { d: `M0 ${depth(limit)}h${widest}` })),
  );
}
