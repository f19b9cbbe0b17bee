// The sources on the overview, each with how its yield is going.
import { sparkline } from "../charts/yield.js";
import { get } from "../client/api.js";
import { aside } from "../shell/aside.js";
import { h } from "../shell/dom.js";
import { to } from "../shell/routes.js";
import { count, counted, percent } from "../text/numbers.js";
import { secondsSince } from "../text/times.js";
import { badge, notesLine, when } from "./blocks.js";
import { sourceState } from "./health.js";
import { SEVERITIES, problemsOf } from "./incident_list.js";

const RECENT_PARTS = 500;
// Asking for a source's yield loads it into the service's memory, so idle ones are left alone.
const IDLE_S = 86_400;
// With so many windows still to diagnose, the list of incidents may be behind.
const LONG_BACKLOG = 100;

export function sourceList(sources, open) {
  return h(
    "ul.sources",
    sources.map((source) => sourceRow(source, open)),
  );
}

function sourceRow(source, open) {
  const { name, last_report: last } = source;
  const own = problemsOf(
    open.filter((incident) => incident.source === name && incident.severity !== "notice"),
  );
  return h(
    "li",
    { key: name },
    h(
      "div.title",
      h("a.covers", { href: to.source(name) }, name),
      own.length > 0 &&
        badge(SEVERITIES[own[0].severity][0], "alert", counted(own.length, "problem")),
    ),
    notesLine([last ? ["last report ", when(last)] : "no report yet", sourceState(source)]),
    source.backlog >= LONG_BACKLOG && badge("warn", "clock", "Catching up: incidents may be late"),
    last && secondsSince(last) < IDLE_S && recentYield(source),
  );
}

function recentYield({ name, values }) {
  const recent = aside(`yield of ${name}`, values, () =>
    get(["sources", name, "yield"], { by: "run", last: RECENT_PARTS }),
  );
  if (!recent?.parts) return null;
  return h(
    "a.yield",
    { href: to.source(name, "yield"), "aria-label": `Yield of ${name}` },
    h("b", percent(recent.first_pass, recent.parts)),
    h("span", "first-pass yield", h("small", `last ${count(recent.parts)} tested`)),
    sparkline(recent.items),
  );
}
