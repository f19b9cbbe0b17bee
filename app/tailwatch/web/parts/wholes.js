// The evidence for a change that belongs to no one test: of the whole part, or of the yield.
import { axisAround } from "../charts/axis.js";
import { Chart } from "../charts/chart.js";
import { numbered } from "../charts/history.js";
import { LOOKS } from "../charts/marks.js";
import { scatterChart } from "../charts/scatter.js";
import { yieldAxis } from "../charts/yield.js";
import { archived, ask } from "../client/archive.js";
import { h } from "../shell/dom.js";
import { byName, placeName } from "../text/names.js";
import { percent } from "../text/numbers.js";
import { lacks } from "./archive_notes.js";
import { card, figures } from "./blocks.js";
import { versionOf } from "./course.js";

const CLOUDS = {
  before: { name: "Before", look: { ...LOOKS.point, size: 2 } },
  during: { name: "During the incident", look: { ...LOOKS.alarm, size: 2.6 } },
};

export function wholeEvidence(window) {
  return window.yields ? yieldCard(window) : scoreCard(window);
}

function yieldCard({ values, yields: { before, after } }) {
  const level = (name, look, value) => ({ name, look, values: values.map(() => value) });
  return [
    figures([
      before != null && ["Yield before", percent(before, 100), "at the first try"],
      [before == null ? "Yield" : "Yield since", percent(after, 100), "at the first try"],
    ]),
    card(
      "Yield before and after",
      h(Chart, {
        label: `The yield of ${values.length} runs of parts`,
        height: 280,
        ...numbered(values.length),
        xName: "Run of parts",
        yName: "Yield",
        yAxis: yieldAxis([...values, after]),
        series: [
          level("Before", LOOKS.level, before),
          level("Since", LOOKS.threshold, after),
          { look: LOOKS.value, values },
          { name: "First pass", look: LOOKS.point, values },
        ],
      }),
      h("span.muted", "Up to the last look at this change"),
    ),
  ];
}

function scoreCard({ positions }) {
  const yAxis = axisAround([], [0, ...Object.values(positions).flat()], "sigma");
  const panel = ([position, values]) => {
    const name = placeName(position) || "All parts";
    return h(
      "div",
      { key: position },
      h("div.title", h("h3", name)),
      h(Chart, {
        label: `${name}: ${values.length} scores`,
        height: 240,
        ...numbered(values.length),
        xName: "Part",
        yName: "Score",
        yAxis,
        series: [{ name: "Score", look: LOOKS.point, values }],
      }),
    );
  };
  const shown = Object.entries(positions).sort(([a], [b]) => byName(a, b));
  return card(
    "The whole part's score",
    h("div.columns", shown.map(panel)),
    h("span.muted", "From all of a part's values together. Usual parts score about 0."),
  );
}

/** Of the two tests that contribute most to a broken relation. */
export function relationCard(incident, [x, y]) {
  const key = JSON.stringify(["relation", incident.id, x, y]);
  const found = archived(key, versionOf(incident), () =>
    ask(["incidents", incident.id, "relation"], { x, y }),
  );
  if (!found?.items?.length) return null;
  const known = found.items.filter(({ correlation }) => correlation != null);
  const told = known.map(
    ({ name, correlation }) => `${correlation.toFixed(2).replace("-", "−")} ${name} it`,
  );
  return card(
    `${y} against ${x}`,
    [
      lacks(found),
      told.length > 0 && h("p.lead", `Their correlation is ${told.join(", and ")}.`),
      scatterChart(
        `${y} against ${x}, before the incident and during it`,
        { name: x, unit: found.x_unit },
        { name: y, unit: found.y_unit },
        [...found.items].reverse().map(({ name, points }) => ({ ...CLOUDS[name], points })),
        360,
      ),
    ],
    h("span.muted", placeName(found.position)),
  );
}
