// The incidents that there would have been, each beside the one that there was.
import { h } from "../shell/dom.js";
import { to } from "../shell/routes.js";
import { count, counted } from "../text/numbers.js";
import { dateTime } from "../text/times.js";
import { badge, empty, figures, notesLine, table } from "./blocks.js";
import { isOfWhole } from "./fault_list.js";
import { SEVERITIES } from "./incident_list.js";

const OUTCOMES = {
  Gone: ["warn", "muted"],
  New: ["warn", "bell"],
  Sooner: ["good", "clock"],
  Later: ["warn", "clock"],
  Changed: ["warn", "info"],
  Same: ["plain", "check"],
};

export function comparison({ actual, incidents, alarms, actual_alarms: actualAlarms }) {
  const rows = paired(actual, incidents);
  const tally = (outcome) => rows.filter((row) => row.outcome === outcome).length;
  const differences = Object.keys(OUTCOMES)
    .filter(tally)
    .map((outcome) => `${count(tally(outcome))} ${outcome.toLowerCase()}`);
  const beside = (was, would) => `${count(was)} → ${count(would)}`;
  return [
    figures([
      ["Incidents", beside(actual.length, incidents.length), differences.join(", ")],
      ["Alarms", beside(actualAlarms, alarms), "as it was, and with these settings"],
    ]),
    rows.length
      ? table(
          "Backtest",
          [
            ["Outcome", ({ outcome }) => badge(...OUTCOMES[outcome], outcome), "tight"],
            ["As it was", ({ was }) => cell(was, true), "half"],
            ["With these settings", ({ would }) => cell(would, false), "half"],
          ],
          rows,
        )
      : empty("There was no incident in this period, and there would have been none."),
  ];
}

/** Only an incident that there was has a page. */
function cell(incident, isReal) {
  if (!incident) return h("span.muted", "No incident");
  const { id, title, severity, opened, parts } = incident;
  return [
    h("b", isReal ? h("a", { href: to.incident(id) }, title) : title),
    notesLine([
      SEVERITIES[severity][2],
      `opened ${dateTime(opened)}`,
      counted(parts.affected, "part"),
    ]),
  ];
}

/** The differences first, and then the newest first. */
export function paired(actual, incidents) {
  const rows = actual.map((was) => ({ was }));
  const pair = (left, fits) =>
    left.filter((would) => {
      const row = rows.find((one) => !one.would && fits(one.was, would));
      if (row) row.would = would;
      return !row;
    });
  const unmatched = pair(incidents, (was, would) => was.id === would.id);
  rows.push(...pair(unmatched, isSameProblem).map((would) => ({ would })));
  return rows
    .map((row) => ({ ...row, outcome: outcomeOf(row) }))
    .sort(
      (a, b) =>
        (a.outcome === "Same") - (b.outcome === "Same") ||
        later(b.was ?? b.would, a.was ?? a.would),
    );
}

function isSameProblem(one, other) {
  const shares = (name) => one[name].some((item) => other[name].includes(item));
  const reaches = (a, b) => !a.closed || Date.parse(a.closed) >= Date.parse(b.began);
  return (
    one.product === other.product &&
    (one.severity === "notice") === (other.severity === "notice") &&
    (shares("tests") || (isOfWhole(one) && one.change === other.change)) &&
    shares("positions") &&
    reaches(one, other) &&
    reaches(other, one)
  );
}

function outcomeOf({ was, would }) {
  if (!was || !would) return was ? "Gone" : "New";
  if (later(would, was)) return later(would, was) > 0 ? "Later" : "Sooner";
  return was.severity === would.severity && was.title === would.title ? "Same" : "Changed";
}

/** Above 0 if `one` opened after `other`. An id ends in the report and the value that opened it. */
function later(one, other) {
  const [a, b] = [one, other].map(({ id }) => id.split("-").slice(-2));
  return a[0] - b[0] || a[1] - b[1];
}
