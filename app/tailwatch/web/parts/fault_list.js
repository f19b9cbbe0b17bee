// Faults, each with its cause in a word and in a sentence.
import { h } from "../shell/dom.js";
import { to } from "../shell/routes.js";
import { placeName } from "../text/names.js";
import { cpk } from "../text/numbers.js";
import { badge, notesLine, when } from "./blocks.js";
import { icon } from "./icons.js";

const CAUSES = {
  equipment: ["equipment", "Equipment"],
  batch: ["batch", "Batch"],
  undetermined: ["question", "Cause unclear"],
  shift: ["shift", "Shift"],
  damage: ["wave", "Damage"],
  changed: ["wave", "Change"],
  alarm: ["alert", "Alarm"],
  sensor: ["equipment", "Sensor"],
  conditions: ["question", "Conditions"],
  sound: ["check", "No fault"],
  pending: ["clock", "Pending"],
};
export const CHANGES = {
  level: "New level",
  drift: "Drift",
  scatter: "Scatter",
  population: "Second population",
  stuck: "Frozen or come alive",
  excursion: "Excursion",
  joint: "Whole part",
  rejects: "Yield",
};
const STATES = {
  open: ["bad", "alert", "Open"],
  acknowledged: ["warn", "eye", "Acknowledged"],
  closed: ["good", "check", "Closed"],
};

/** Such a fault's `test` only stands in for one, and it has no stream. */
export function isOfWhole({ change }) {
  return change === "joint" || change === "rejects";
}

export function faultName(fault) {
  return isOfWhole(fault) ? CHANGES[fault.change] : fault.test;
}

export function isOfMonitor({ kind }) {
  return ["damage", "sensor", "conditions"].includes(kind);
}

/** Where a shift or damage has no cause to name, its kind stands in. */
export function causeOf({ kind = "capability", cause, severity }) {
  if (kind === "damage" && severity === "warning") return "changed";
  return kind === "capability" || cause !== "undetermined" ? cause : kind;
}

/** A shift is named by its kind of `change`, if it has one. */
export function causeTag(cause, change) {
  const [shape, name] = CAUSES[cause];
  const own = cause === "shift" && CHANGES[change];
  return h("span.cause", { class: cause }, icon(shape), own || name);
}

/** The kind of change of a fault or an incident, unless its `causeTag` says that already. */
export function changeNote(one) {
  return causeOf(one) !== "shift" && CHANGES[one.change];
}

export function stateBadge({ state }) {
  return badge(...STATES[state]);
}

export function faultList(faults) {
  return h("ul.faults", faults.map(faultRow));
}

function faultRow(fault) {
  return h(
    "li",
    { key: fault.id },
    causeTag(causeOf(fault), fault.change),
    h(
      "div",
      h(
        "div.title",
        h("a.covers", { href: to.fault(fault.id) }, faultName(fault)),
        fault.state !== "open" && stateBadge(fault),
        notesLine([
          fault.source,
          placeName(fault.positions, isOfMonitor(fault)),
          when(fault.opened),
        ]),
      ),
      h("p.sentence", fault.evidence),
    ),
    fault.cpk != null && h("p.index", h("small", "Cpk when faulty"), cpk(fault.cpk)),
  );
}
