// An incident's whole course: each position's values before it, during it and after it.
import { lifeChart, valueAxis } from "../charts/life.js";
import { archived, ask } from "../client/archive.js";
import { h } from "../shell/dom.js";
import { to } from "../shell/routes.js";
import { capitalised, placeName } from "../text/names.js";
import { count, counted, percent, quantity } from "../text/numbers.js";
import { lacks } from "./archive_notes.js";
import { badge, card, empty, table } from "./blocks.js";
import { scaleChoice, showsLimits } from "./scale_choice.js";
import { choice } from "./table.js";

// One that has closed still gains values after it, for a while.
const CLOSED_FRESH_MS = 60_000;

/** `otherwise` stands in where the archive has nothing of it. */
export function courseCard(incident, context, otherwise) {
  const { id, tests, state, parts, source, product } = incident;
  const test = tests.includes(context.query.test) ? context.query.test : tests[0];
  const version = `${state} ${parts.affected} ${Math.floor(Date.now() / CLOSED_FRESH_MS)}`;
  const found = archived(`course of ${test} in ${id}`, version, () =>
    ask(["incidents", id, "course"], { test }),
  );
  if (found && !found.items?.some(({ affected }) => affected)) return [lacks(found), otherwise];
  const points = found?.items.flatMap((course) => course.points);
  // However short the incident, its values are on the scale.
  const means = found?.items.flatMap(({ phases }) => phases.map(({ mean }) => mean));
  const yAxis = found && valueAxis(points, showsLimits(context), means);
  const options = tests.map((name, at) => [at ? name : "", name]);
  const panel = (course) => {
    const { position, affected, place, phases } = course;
    const [from, until] = [phases[0].number, phases.at(-1).number + phases.at(-1).count - 1];
    const name = placeName(position) || "All values";
    const life = { product, position, life: "", from: from + 1, to: until + 1 };
    return h(
      "div",
      { key: position },
      h(
        "div.title",
        h("h3", name),
        position &&
          (affected ? badge("bad", "alert", "Affected") : h("span.muted", "for comparison")),
        h("a", { href: to.test(source, test, life) }, "Zoom"),
      ),
      lifeChart(
        { points: course.points, from, to: until },
        {
          label: `${name}, before and since the incident began`,
          height: 260,
          yAxis,
          spans: affected ? [{ name: "Incident", severity: incident.severity, place }] : [],
          dated: place,
        },
      ),
      phaseTable(name, course, state),
    );
  };
  return card(
    `Course of ${test}`,
    found
      ? [
          lacks(found),
          h("div.columns.courses", found.items.map(panel)),
          found.more > 0 && h("p.muted", `It has ${counted(found.more, "more position")}.`),
        ]
      : h("div.awaited", empty("Reading the archive…")),
    h(
      "div.buttons",
      tests.length > 1 && choice("Test", "test", options, context),
      found && scaleChoice(context, points.at(-1)),
    ),
  );
}

function phaseTable(name, { phases, points }, state) {
  const { unit } = points.at(-1);
  const step = Math.min(...phases.map(({ std }) => std || Infinity)) / 10;
  const outside = (phase) =>
    phase.outside
      ? h("b.outside", count(phase.outside), ` (${percent(phase.outside, phase.count, 0)})`)
      : "0";
  const hasLimits = points.some(({ lower, upper }) => (lower ?? upper) != null);
  const when = (phase) =>
    phase.name === "during" && state !== "closed" ? "Since" : capitalised(phase.name);
  return table(
    `${name}, before and after`,
    [
      ["", when, "tight"],
      ["Values", (phase) => count(phase.count), "number not-narrow"],
      ["Mean", ({ mean }) => quantity(mean, unit, step), "number"],
      ["Std dev", ({ std }) => quantity(std, unit), "number"],
      hasLimits && ["Outside", outside, "number"],
    ],
    phases,
  );
}
