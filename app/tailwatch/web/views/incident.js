// One incident: what happened, what to do, and its faults.
import { download, get, orNull, send } from "../client/api.js";
import { acknowledgementFields, remark } from "../parts/acknowledgement.js";
import { card, heading, notesLine, when } from "../parts/blocks.js";
import { confirmAction, tell } from "../parts/dialog.js";
import { clusterEvidence, verdict } from "../parts/evidence.js";
import { causeTag, faultList, stateBadge } from "../parts/fault_list.js";
import { icon } from "../parts/icons.js";
import { incidentList, partsText, severityBadge } from "../parts/incident_list.js";
import { h } from "../shell/dom.js";
import { refresh } from "../shell/live.js";
import { to } from "../shell/routes.js";
import { placeName } from "../text/names.js";
import { count } from "../text/numbers.js";

const MOST_FAULTS = 30;

export const place = "Incidents";
export const title = ({ incident }) => incident.title;

export async function load({ id }) {
  const incident = await get(["incidents", id]);
  const [faults, evidence, ...related] = await Promise.all([
    get(["faults"], { source: incident.source, incident: id, limit: MOST_FAULTS }),
    get(["faults", incident.faults[0], "evidence"]).catch(orNull),
    ...incident.related.map((other) => get(["incidents", other]).catch(orNull)),
  ]);
  return { incident, faults: faults.items, evidence, related: related.filter(Boolean) };
}

export function draw({ incident, faults, evidence, related }, context) {
  const { lots, state } = incident;
  const scored = faults.some(({ kind }) => kind === "damage");
  const more = incident.faults.length - faults.length;
  return [
    heading({
      trail: [[incident.source, to.source(incident.source)]],
      title: incident.title,
      notes: [
        severityBadge(incident),
        stateBadge(incident),
        placeName(incident.positions, scored),
        incident.product,
        lots.length > 0 && `Lot${lots.length > 1 ? "s" : ""} ${lots.join(", ")}`,
      ],
      actions: [
        !scored && saveButton(incident, "parts.csv", "-parts.csv", "Parts to hold (CSV)"),
        saveButton(incident, "report", ".html", "Report"),
        state !== "closed" &&
          h(
            "button.primary",
            { onClick: () => acknowledge(incident) },
            state === "open" ? "Acknowledge…" : "Close or accept…",
          ),
      ],
    }),
    verdict(causeTag(scored ? "damage" : incident.cause), incident.evidence, history(incident)),
    state !== "closed" && card("What to do", h("p", incident.advice)),
    related.length > 0 && card("The same parts on other sources", incidentList(related)),
    card("Faults", faultList(faults), more > 0 && h("span.muted", `and ${count(more)} more`)),
    evidence && !scored && clusterEvidence(context, evidence.window, evidence.diagnosis),
  ];
}

function saveButton({ id }, route, ending, text) {
  const save = () =>
    download(["incidents", id, route], {}, id + ending).catch((error) =>
      tell("The download failed", error.message),
    );
  return h("button", { onClick: save }, icon("download"), text);
}

function history(incident) {
  const { began, opened, closed, acknowledged } = incident;
  return [
    notesLine([
      ["Began ", when(began)],
      ["opened ", when(opened)],
      closed && ["closed ", when(closed)],
      partsText(incident),
    ]),
    remark(acknowledged),
  ];
}

function acknowledge({ id, state, acknowledged }) {
  const choice = (value, text) =>
    h(
      "label.check",
      h("input", { name: "then", type: "radio", value, defaultChecked: value === first }),
      text,
    );
  const first = state === "open" ? "watch" : "close";
  confirmAction({
    title: "Acknowledge the incident",
    body: [
      acknowledgementFields(acknowledged),
      state === "open" && choice("watch", "Keep watching: it closes by itself when it is over"),
      choice("close", "Close it now"),
      choice("accept", "Accept the new level as normal: the change was planned"),
    ],
    verb: "Acknowledge",
    action: ({ by, note, then }) =>
      send("POST", ["incidents", id, "acknowledge"], {
        by,
        note,
        close: then === "close",
        accept: then === "accept",
      }).then(refresh),
  });
}
