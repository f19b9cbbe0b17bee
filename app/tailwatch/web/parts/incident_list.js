// Incidents, each with how bad it is and what to do.
import { h } from "../shell/dom.js";
import { to } from "../shell/routes.js";
import { count, counted } from "../text/numbers.js";
import { badge, notesLine, when } from "./blocks.js";
import { causeTag, stateBadge } from "./fault_list.js";

const SEVERITIES = {
  critical: ["bad", "alert", "Critical"],
  warning: ["warn", "alert", "Warning"],
  notice: ["plain", "dot", "Notice"],
};

export function severityBadge({ severity }) {
  return badge(...SEVERITIES[severity]);
}

export function partsText({ parts: { affected, failed } }) {
  return affected > 0 && `${counted(affected, "part")}, ${count(failed)} failed`;
}

export function incidentList(incidents) {
  return h("ul.faults.incidents", incidents.map(incidentRow));
}

function incidentRow(incident) {
  return h(
    "li",
    { key: incident.id },
    causeTag(incident.cause),
    h(
      "div",
      h(
        "div.title",
        h("a.covers", { href: to.incident(incident.id) }, incident.title),
        severityBadge(incident),
        incident.state !== "open" && stateBadge(incident),
      ),
      notesLine([incident.source, ["began ", when(incident.began)], partsText(incident)]),
      incident.state !== "closed" && h("p.sentence", incident.advice),
    ),
  );
}
