// Incidents as problems: one card for each, the worst first, with what to do.
import { h } from "../shell/dom.js";
import { to } from "../shell/routes.js";
import { byName } from "../text/names.js";
import { count, counted, percent } from "../text/numbers.js";
import { badge, notesLine, when } from "./blocks.js";
import { causeTag, stateBadge } from "./fault_list.js";

export const UNCLOSED = ["open", "acknowledged"];
/** Worst first. Each has its look, its icon, its name and what it asks of a person. */
export const SEVERITIES = {
  critical: ["bad", "alert", "Critical", "act now"],
  warning: ["warn", "alert", "Warning", "check soon"],
  notice: ["plain", "info", "Notice", "no rush"],
};
// Two failures in two parts must not outrank two hundred in a thousand.
const PARTS_OF_DOUBT = 20;

export function severityBadge({ severity, state }) {
  const [look, shape, name, urge] = SEVERITIES[severity];
  return badge(
    state === "closed" ? "plain" : look,
    shape,
    state === "open" ? `${name}: ${urge}` : name,
  );
}

// A list of incidents does not give their faults' kinds, and only a monitor's has no parts.
function tagOf({ title, parts, cause }) {
  if (parts.affected) return cause;
  return title.includes(" shows damage")
    ? "damage"
    : / has changed( on |$)/.test(title)
      ? "changed"
      : cause;
}

/** Whether two incidents of one source tell of the same tests doing the same thing again. */
export function isRepeat(one, other) {
  const isAlike = ["source", "product", "severity", "cause"].every(
    (name) => one[name] === other[name],
  );
  const holds = (a, b) =>
    ["tests", "positions"].every((name) => b[name].every((item) => a[name].includes(item)));
  return (
    isAlike &&
    // A fall in yield may name no test, and then only another such is the same.
    !one.tests.length === !other.tests.length &&
    one.state !== "closed" &&
    other.state !== "closed" &&
    (holds(one, other) || holds(other, one))
  );
}

/**
 * Joins the incidents that several sources have of the same parts, and a source's repeats. A
 * problem is the first of them in the list, with all their `sources` and `parts`.
 */
export function problemsOf(incidents) {
  const groups = [];
  for (const incident of incidents) {
    const fits = (group) => {
      const own = group.filter(({ source }) => source === incident.source);
      // Two incidents of one source may be two problems, though both are related to a third.
      if (own.length) return own.some((one) => isRepeat(one, incident));
      return group.some(
        ({ id, state }) => state === incident.state && incident.related.includes(id),
      );
    };
    (groups.find(fits) ?? groups[groups.push([]) - 1]).push(incident);
  }
  return groups.map((group) => {
    const sources = [...new Set(group.map(({ source }) => source))];
    // Repeats list the same parts again.
    const most = (name, source) =>
      Math.max(...group.map((one) => (one.source === source ? one.parts[name] : 0)));
    const total = (name) => sources.reduce((sum, source) => sum + most(name, source), 0);
    const parts = { affected: total("affected"), failed: total("failed") };
    return { ...group[0], sources, parts, repeats: group.length - sources.length };
  });
}

/** By severity, and those that fail parts by the share that fail. The rest keep their order. */
export function worstFirst(problems) {
  const rank = ({ severity }) => Object.keys(SEVERITIES).indexOf(severity);
  const harm = ({ severity, parts }) =>
    severity === "critical" ? parts.failed / (parts.affected + PARTS_OF_DOUBT) : 0;
  return [...problems].sort((a, b) => rank(a) - rank(b) || harm(b) - harm(a));
}

/** The incidents, worst first, that name a stream. */
export function incidentsOn(incidents, { product, test, position }) {
  return incidents.filter(
    (incident) =>
      incident.product === product &&
      incident.tests.includes(test) &&
      (!position || incident.positions.includes(position)),
  );
}

/** `brief` leaves out the advice. */
export function incidentList(incidents, { brief = false } = {}) {
  return h(
    "ul.faults.incidents",
    incidents.map((incident) => incidentRow(incident, brief)),
  );
}

function incidentRow(incident, brief) {
  const { sources = [incident.source], state } = incident;
  return h(
    "li",
    { key: incident.id, "data-severity": state === "open" ? incident.severity : null },
    causeTag(tagOf(incident)),
    h(
      "div",
      h(
        "div.title",
        h("a.covers", { href: to.incident(incident.id) }, incident.title),
        severityBadge(incident),
        state !== "open" && stateBadge(incident),
      ),
      notesLine([
        [...sources].sort(byName).join(", "),
        ["began ", when(incident.began)],
        incident.repeats > 0 && `and ${counted(incident.repeats, "time")} before`,
        partsText(incident),
        incident.acknowledged?.by && `seen by ${incident.acknowledged.by}`,
      ]),
      !brief && state !== "closed" && h("p.sentence", incident.advice),
    ),
  );
}

// Parts fail for other reasons too, so the count says something only where this is what fails them.
function partsText({ severity, parts: { affected, failed } }) {
  if (!affected || severity === "notice") return null;
  return severity === "critical"
    ? h(
        "b",
        `${count(failed)} of ${counted(affected, "part")} failed (${percent(failed, affected, 0)})`,
      )
    : `${counted(affected, "part")} affected`;
}
