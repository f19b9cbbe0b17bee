// A frozen window and its diagnosis, the same for a fault and for an alarm.
import { axisAround, scoreAxis } from "../charts/axis.js";
import { Chart } from "../charts/chart.js";
import { clusterChart, styledClusters } from "../charts/clusters.js";
import { numbered } from "../charts/history.js";
import { LOOKS, swatch } from "../charts/marks.js";
import { h } from "../shell/dom.js";
import { byName, placeName } from "../text/names.js";
import { NONE, count, cpk, quantity, span, stepOf } from "../text/numbers.js";
import { badge, card, table } from "./blocks.js";
import { factList } from "./fact_list.js";

export function verdict(tag, sentence, ...more) {
  return h("section.card.verdict", tag, h("div", h("p.sentence", sentence), more));
}

/** `diagnosis` is empty while it is pending. */
export function clusterEvidence(window, diagnosis, alarm) {
  const clusters = styledClusters(diagnosis.clusters ?? []);
  const labels = new Map(Object.entries(diagnosis.labels ?? {}));
  const positions = Object.entries(window.positions)
    .filter(([, values]) => values.length)
    .sort(([a], [b]) => byName(a, b));
  const yAxis = axisAround(
    positions.flatMap(([, values]) => values),
    [...Object.values(window.limits), alarm?.threshold],
    window.unit,
  );
  const panel = ([position, values]) => {
    const name = placeName(position) || "All values";
    return h(
      "div",
      { key: position },
      h(
        "div.title",
        h("h3", name),
        diagnosis.faulty_positions?.includes(position) && badge("bad", "alert", "Faulty"),
      ),
      clusterChart({
        label: `${name}: ${values.length} values by cluster`,
        values,
        labels: labels.get(position) ?? [],
        clusters,
        limits: window.limits,
        yAxis,
        alarm: alarm?.position === position ? alarm : null,
      }),
    );
  };
  const limits = span(window.limits, window.unit, stepOf(window.limits));
  return [
    card(
      "Window",
      h("div.columns", positions.map(panel)),
      h("span.muted", limits === NONE ? "No limits" : `Limits ${limits}`),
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
    xName: "Place in the window",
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
    card("Window", chart, h("span.muted", placeName(position, true))),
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
    "Clusters",
    [
      clusters.some(({ position }) => position) && [
        "Position",
        (cluster) => cluster.position || NONE,
      ],
      ["Cluster", (cluster) => [swatch(cluster.look), cluster.letter], "tight"],
      ["Values", (cluster) => count(cluster.size), "number"],
      ["Mean", (cluster) => quantity(cluster.mean, unit, stepOf(limits) / 10), "number"],
      ["Std dev", (cluster) => quantity(cluster.std, unit), "number"],
      ["Outside limits", (cluster) => count(cluster.outside), "number"],
      [
        "Cpk",
        (cluster) =>
          cluster.cpk == null ? h("span.muted", cluster.reason) : h("b", cpk(cluster.cpk)),
        "number",
      ],
      ["Verdict", judged, "number"],
    ],
    clusters,
  );
}
