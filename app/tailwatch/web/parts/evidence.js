// A frozen window and its diagnosis, the same for a fault and for an alarm.
import { axisAround, scoreAxis } from "../charts/axis.js";
import { Chart } from "../charts/chart.js";
import { clusterChart, styledClusters } from "../charts/clusters.js";
import { numbered } from "../charts/history.js";
import { LOOKS, swatch } from "../charts/marks.js";
import { h } from "../shell/dom.js";
import { byName, placeName } from "../text/names.js";
import { NONE, count, cpk, quantity, span, stepOf } from "../text/numbers.js";
import { badge, card } from "./blocks.js";
import { factList } from "./fact_list.js";
import { scaleChoice, showsLimits } from "./scale_choice.js";
import { table } from "./table.js";

export function verdict(tag, sentence, ...more) {
  return h("section.card.verdict", tag, h("div", h("p.sentence", sentence), more));
}

/** `diagnosis` is empty while it is pending. */
export function clusterEvidence(context, window, diagnosis, alarm) {
  const limitsAt = new Map(Object.entries(window.position_limits));
  const bounds = showsLimits(context) ? [...limitsAt.values()].flatMap(Object.values) : [];
  const clusters = styledClusters(diagnosis.clusters ?? []);
  const labels = new Map(Object.entries(diagnosis.labels ?? {}));
  const positions = Object.entries(window.positions)
    .filter(([, values]) => values.length)
    .sort(([a], [b]) => byName(a, b));
  const yAxis = axisAround(
    positions.flatMap(([, values]) => values),
    [...bounds, alarm?.threshold],
    window.unit,
  );
  const panel = ([position, values]) => {
    const name = placeName(position) || "All values";
    const limits = limitsAt.get(position);
    const limitsText = span(limits, window.unit, stepOf(limits));
    return h(
      "div",
      { key: position },
      h(
        "div.title",
        h("h3", name),
        h("span.muted", limitsText === NONE ? "No limits" : `Limits ${limitsText}`),
        diagnosis.faulty_positions?.includes(position) && badge("bad", "alert", "Faulty"),
      ),
      clusterChart({
        label: `${name}: ${values.length} values by group`,
        values,
        parts: {
          serials: window.position_serials[position],
          times: window.position_times[position],
        },
        labels: labels.get(position) ?? [],
        clusters,
        limits,
        yAxis,
        alarm: alarm?.position === position ? alarm : null,
      }),
    );
  };

  return [
    card(
      `Evidence from ${window.test}`,
      h("div.columns", positions.map(panel)),
      scaleChoice(context, window.limits),
    ),
    clusters.length > 0 &&
      card(
        "Capability",
        clusterTable(clusters, window),
        h("span.muted", `Cpk target ${window.cpk_target}`),
      ),
  ];
}

export function scoreEvidence({ values, position }, threshold, details) {
  const chart = h(Chart, {
    label: `${values.length} scores`,
    height: 300,
    ...numbered(values.length),
    xName: "Capture",
    yName: "Score",
    yAxis: scoreAxis(values, [threshold]),
    series: [
      { name: "Score", look: LOOKS.value, values },
      { look: LOOKS.point, values },
      { name: "Threshold", look: LOOKS.threshold, values: values.map(() => threshold) },
      {
        name: "Alarm",
        look: LOOKS.alarm,
        values: values.map((score) => (score > (threshold ?? Infinity) ? score : null)),
      },
    ],
  });
  return [
    card("Evidence", chart, h("span.muted", placeName(position, true))),
    details && card("What the monitor saw", factList(details)),
  ];
}

function clusterTable(clusters, { unit, limits, cpk_target: target }) {
  const judged = (cluster) => {
    if (cluster.faulty) return badge("bad", "alert", "Faulty");
    return cluster.cpk >= target
      ? badge("good", "check", "Capable")
      : badge("plain", "question", "Not a fault");
  };
  return table(
    "Groups",
    [
      clusters.some(({ position }) => position) && [
        "Position",
        (cluster) => cluster.position || NONE,
      ],
      ["Group", (cluster) => [swatch(cluster.look), cluster.letter], "tight"],
      ["Values", (cluster) => count(cluster.size), "number not-narrow", (cluster) => cluster.size],
      [
        "Mean",
        (cluster) => quantity(cluster.mean, unit, stepOf(limits) / 10),
        "number not-narrow",
        (cluster) => cluster.mean,
      ],
      [
        "Std dev",
        (cluster) => quantity(cluster.std, unit),
        "number wide-only",
        (cluster) => cluster.std,
      ],
      [
        "Outside limits",
        (cluster) => count(cluster.outside),
        "number not-narrow",
        (cluster) => cluster.outside,
      ],
      [
        "Cpk",
        (cluster) =>
          cluster.cpk == null ? h("span.muted", cluster.reason) : h("b", cpk(cluster.cpk)),
        "number wraps",
        (cluster) => cluster.cpk,
      ],
      ["Verdict", judged, "number"],
    ],
    clusters,
  );
}
