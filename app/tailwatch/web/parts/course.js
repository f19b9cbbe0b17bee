// An incident's whole course: each position's values before it, during it and after it.
import { lifeChart, valueAxis } from "../charts/life.js";
import { archived, ask } from "../client/archive.js";
import { h } from "../shell/dom.js";
import { to } from "../shell/routes.js";
import { capitalised, placeName } from "../text/names.js";
import { count, counted, isOutside, percent, quantity } from "../text/numbers.js";
import { lacks } from "./archive_notes.js";
import { badge, card, empty, table } from "./blocks.js";
import { scaleChoice, showsLimits } from "./scale_choice.js";
import { streamName } from "./stream_actions.js";
import { choice } from "./table.js";

// One that has closed still gains values after it, for a while.
const CLOSED_FRESH_MS = 60_000;
// Limits that are this many times wider than the values would hide the change.
const WIDE = 3;
// Fewer alarms than this may be strays, which must not set the scale.
const LEAST_POPULATION = 5;
const MOST_MOVED = 4;

/** What is read from the archive about an incident is read again when this changes. */
export function versionOf({ state, parts }) {
  return `${state} ${parts.affected} ${Math.floor(Date.now() / CLOSED_FRESH_MS)}`;
}

function courseOf(incident, test, positions) {
  const key = JSON.stringify(["course", incident.id, test, positions]);
  return archived(key, versionOf(incident), () =>
    ask(["incidents", incident.id, "course"], { test, positions }),
  );
}

/** The first few tests of a joint change, each at one affected position. */
export function firstMovedCard(incident) {
  const tests = incident.tests.slice(0, MOST_MOVED);
  const all = tests.map((test) => courseOf(incident, test, 1));
  const panels = all.flatMap((found, at) =>
    (found?.items ?? []).map((course) => {
      const name = streamName({ test: tests[at], position: course.position });
      return panel(incident, tests[at], course, axesOf([course], course.points)[1], name);
    }),
  );
  if (!panels.length && all.every(Boolean)) return lacks(all[0]);
  return card(
    "The tests that moved first",
    panels.length
      ? [lacks(all.find(Boolean)), h("div.columns.courses", panels)]
      : h("div.awaited", empty("Reading the archive…")),
  );
}

/** `otherwise` stands in where the archive has nothing of it. */
export function courseCard(incident, context, otherwise) {
  const { tests } = incident;
  const test = tests.includes(context.query.test) ? context.query.test : tests[0];
  const found = courseOf(incident, test);
  const options = tests.map((name, at) => [at ? name : "", name]);
  const framed = (content, scale) =>
    card(
      `Course of ${test}`,
      content,
      h("div.buttons", tests.length > 1 && choice("Test", "test", options, context), scale),
    );
  if (!found) return framed(h("div.awaited", empty("Reading the archive…")));
  if (!found.items?.some(({ affected }) => affected)) return [lacks(found), otherwise];
  const points = found.items.flatMap((course) => course.points);
  const [full, close] = axesOf(found.items, points);
  const usual = full.size < WIDE * close.size;
  const yAxis = showsLimits(context, usual) ? full : close;
  const panels = found.items.map((course) => panel(incident, test, course, yAxis));
  return framed(
    [
      lacks(found),
      h("div.columns.courses", panels),
      found.more > 0 && h("p.muted", `It has ${counted(found.more, "more position")}.`),
    ],
    scaleChoice(context, points.at(-1), usual),
  );
}

/** With the limits and without. However few the incident's values are, they are on the scale. */
function axesOf(courses, points) {
  const middle = (some) => some.map(({ value }) => value).sort((a, b) => a - b)[some.length >> 1];
  const alarms = courses.flatMap(({ place, points }) =>
    points.filter(({ alarm, number }) => alarm && number >= place.began),
  );
  const typical = [
    middle(points.filter((point) => isOutside(point.value, point))),
    alarms.length >= LEAST_POPULATION ? middle(alarms) : null,
    ...courses.flatMap(({ phases }) => phases.map(({ mean }) => mean)),
  ];
  return [true, false].map((withLimits) => valueAxis(points, withLimits, typical));
}

function panel({ source, product, severity, state }, test, course, yAxis, title) {
  const { position, affected, place, phases, points } = course;
  const [from, until] = [phases[0].number, phases.at(-1).number + phases.at(-1).count - 1];
  const name = title ?? (placeName(position) || "All values");
  const life = { product, position, life: "", from: from + 1, to: until + 1 };
  return h(
    "div",
    { key: name },
    h(
      "div.title",
      h("h3", name),
      position &&
        (affected ? badge("bad", "alert", "Affected") : h("span.muted", "for comparison")),
      h("a", { href: to.test(source, test, life) }, "Zoom"),
    ),
    lifeChart(
      { points, from, to: until },
      {
        label: `${name}, before and since the incident began`,
        height: 260,
        yAxis,
        dated: place,
        spans: affected ? [{ name: "Incident", severity, place }] : [],
      },
    ),
    phaseTable(name, course, state),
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
