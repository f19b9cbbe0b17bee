// One incident: what to do, the evidence, and the parts to hold.
import { get, orNull } from "../client/api.js";
import { isArchiving } from "../client/archive_state.js";
import { remark } from "../parts/acknowledgement.js";
import { card, heading, notesLine, when } from "../parts/blocks.js";
import { courseCard } from "../parts/course.js";
import { clusterEvidence, scoreEvidence, verdict } from "../parts/evidence.js";
import { causeOf, causeTag, changeNote, stateBadge, isOfMonitor } from "../parts/fault_list.js";
import { heldParts, loadHeldParts, reportButton } from "../parts/held_parts.js";
import { acceptButton, acknowledgeButton } from "../parts/incident_actions.js";
import { UNCLOSED, incidentList, isRepeat, severityBadge } from "../parts/incident_list.js";
import { muteButton } from "../parts/stream_actions.js";
import { table } from "../parts/table.js";
import { h } from "../shell/dom.js";
import { to } from "../shell/routes.js";
import { listed, placeName } from "../text/names.js";
import { count } from "../text/numbers.js";

const MOST_FAULTS = 200;

export const place = "Incidents";
export const title = ({ incident }) => incident.title;

export async function load({ id, query }) {
  const incident = await get(["incidents", id]);
  const { source } = incident;
  const [faults, evidence, held, settings, unclosed, ...related] = await Promise.all([
    get(["faults"], { source, incident: id, limit: MOST_FAULTS }),
    get(["faults", incident.faults[0], "evidence"]).catch(orNull),
    loadHeldParts(id, query),
    get(["sources", source, "settings"]),
    get(["incidents"], {
      source,
      product: incident.product,
      state: UNCLOSED,
      search: incident.tests[0],
    }),
    ...incident.related.map((other) => get(["incidents", other]).catch(orNull)),
  ]);
  const scored = faults.items.some(isOfMonitor);
  const path =
    scored &&
    evidence &&
    (await get(["sources", source, "streams", evidence.window.stream]).catch(orNull));
  const repeats = unclosed.items.filter((other) => other.id !== id && isRepeat(incident, other));
  return {
    incident,
    repeats,
    faults: faults.items,
    evidence,
    held,
    settings,
    scored,
    path,
    related: related.filter(Boolean),
  };
}

export function draw(data, context) {
  const { incident, evidence, scored, path } = data;
  const related = [...data.related, ...data.repeats];
  const { lots, state, source } = incident;
  const isOver = state === "closed";
  const frozen =
    evidence &&
    (scored
      ? scoreEvidence(evidence.window, path?.thresholds?.upper)
      : clusterEvidence(context, evidence.window, {
          ...evidence.diagnosis,
          faulty_positions: incident.positions,
        })[0]);
  return [
    heading({
      trail: [[source, to.source(source)]],
      title: incident.title,
      notes: [
        severityBadge(incident),
        state !== "open" && stateBadge(incident),
        changeNote(incident),
        placeName(incident.positions, scored),
        incident.product,
        lots.length > 0 && `Lot${lots.length > 1 ? "s" : ""} ${listed(lots)}`,
      ],
      actions: [
        reportButton(incident),
        !isOver && incident.severity !== "notice" && acceptButton(incident, related, scored),
        !isOver && acknowledgeButton(incident, related),
      ],
    }),
    verdict(
      causeTag(scored ? causeOf({ ...data.faults[0], cause: "undetermined" }) : incident.cause),
      isOver ? incident.evidence : [h("b", "What to do: "), incident.advice],
      !isOver && h("p.why", h("b", "Why: "), incident.evidence),
      history(incident),
    ),
    !scored && isArchiving() && incident.tests.length
      ? courseCard(incident, context, frozen)
      : frozen,
    !scored && heldParts(data, context),
    related.length > 0 &&
      card("Other incidents of this problem", incidentList(related, { brief: true })),
    tests(data),
  ];
}

function tests({ incident, faults, settings, scored }) {
  const { source } = incident;
  const more = incident.faults.length - faults.length;
  const own = ({ test, product, positions }) =>
    scored ? to.monitor(source, test) : to.test(source, test, { product, position: positions[0] });
  const found = (fault) => [fault.evidence, " ", h("a", { href: to.fault(fault.id) }, "Details")];
  return card(
    scored ? "Monitors" : "Tests",
    table(
      "Tests",
      [
        [
          "Name",
          (fault) => [
            h("a", { href: own(fault) }, fault.test),
            h("small.narrow-only", found(fault)),
          ],
          "name",
        ],
        ["What was found", found, "not-narrow"],
        ["State", stateBadge, "tight not-narrow"],
        ["", (fault) => muteButton(source, settings, fault.test, true), "actions"],
      ],
      faults,
    ),
    more > 0 && h("span.muted", `and ${count(more)} more`),
  );
}

function history({ began, opened, closed, acknowledged }) {
  return [
    notesLine([
      ["Began ", when(began)],
      ["opened ", when(opened)],
      closed && ["closed ", when(closed)],
    ]),
    remark(acknowledged),
  ];
}
