// One incident: what to do, the evidence, and the parts to hold.
import { get, orNull } from "../client/api.js";
import { isArchiving } from "../client/archive_state.js";
import { remark } from "../parts/acknowledgement.js";
import { card, heading, notesLine, when } from "../parts/blocks.js";
import { courseCard, firstMovedCard } from "../parts/course.js";
import { clusterEvidence, scoreEvidence, verdict } from "../parts/evidence.js";
import {
  causeOf,
  causeTag,
  changeNote,
  faultName,
  isOfMonitor,
  isOfWhole,
  stateBadge,
} from "../parts/fault_list.js";
import { heldParts, loadHeldParts, reportButton } from "../parts/held_parts.js";
import { acceptButton, acknowledgeButton } from "../parts/incident_actions.js";
import { UNCLOSED, incidentList, isRepeat, severityBadge } from "../parts/incident_list.js";
import { muteButton } from "../parts/stream_actions.js";
import { table } from "../parts/table.js";
import { relationCard, wholeEvidence } from "../parts/wholes.js";
import { h } from "../shell/dom.js";
import { forward, to } from "../shell/routes.js";
import { listed, placeName } from "../text/names.js";
import { count } from "../text/numbers.js";

const MOST_FAULTS = 200;
// What is known of a test that has no fault of its own, by the change that names it.
const NAMED = { joint: "It contributes to the whole part's change.", rejects: "Parts fail it." };

export const place = "Incidents";
export const title = ({ incident }) => incident.title;

export async function load({ id, query, route }) {
  const incident = await get(["incidents", id]);
  const { source, merged_into: into } = incident;
  if (into && (await get(["incidents", into]).catch(orNull)))
    return forward(route, to.incident(into, { merged: id }));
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
  // The newest of each kind, since an incident may outlast several.
  const newest = (change) => faults.items.find((fault) => fault.change === change);
  const withWindow = async (fault) => {
    const found = await get(["faults", fault.id, "evidence"]).catch(orNull);
    return found && { ...fault, window: found.window };
  };
  const wholes = await Promise.all(
    ["rejects", "joint"].map(newest).filter(Boolean).map(withWindow),
  );
  const repeats = unclosed.items.filter((other) => other.id !== id && isRepeat(incident, other));
  return {
    incident,
    repeats,
    faults: faults.items,
    evidence,
    wholes: wholes.filter(Boolean),
    held,
    settings,
    scored,
    path,
    related: related.filter(Boolean),
  };
}

export function draw(data, context) {
  const { incident, scored } = data;
  const related = [...data.related, ...data.repeats];
  const { lots, state, source } = incident;
  const isOver = state === "closed";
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
      context.query.merged &&
        h("p.muted", "The incident that you opened was the same event, and goes on as this one."),
    ),
    plots(data, context),
    !scored && heldParts(data, context),
    related.length > 0 &&
      card("Other incidents of this problem", incidentList(related, { brief: true })),
    tests(data),
  ];
}

function plots({ incident, evidence, wholes, scored, path }, context) {
  if (scored) return evidence && scoreEvidence(evidence.window, path?.thresholds?.upper);
  const frozen =
    evidence?.window.stream &&
    clusterEvidence(context, evidence.window, {
      ...evidence.diagnosis,
      faulty_positions: incident.positions,
    })[0];
  const ofWhole = (wanted) =>
    wholes.filter(({ change }) => change === wanted).map(({ window }) => wholeEvidence(window));
  if (!isArchiving() || !incident.tests.length)
    return [ofWhole("rejects"), frozen, ofWhole("joint")];
  const broken = wholes.find(({ window, tests }) => window.is_relation && tests.length > 1);
  return [
    ofWhole("rejects"),
    broken && relationCard(incident, broken.tests),
    incident.change === "joint" ? firstMovedCard(incident) : courseCard(incident, context, frozen),
    ofWhole("joint"),
  ];
}

/** A change of the whole comes first, and then the tests in the order that they moved. */
function rowsOf(incident, faults) {
  const own = new Set(faults.map(({ test }) => test));
  const named = faults.flatMap(({ tests, product, positions, change }) =>
    tests.map((test) => [test, { test, product, positions, by: change, key: `test ${test}` }]),
  );
  const others = [...new Map(named).values()].filter(({ test }) => !own.has(test));
  const order = new Map(incident.tests.map((test, at) => [test, at]));
  const place = (row) => (isOfWhole(row) ? -1 : (order.get(row.test) ?? order.size));
  return [...faults, ...others].sort((a, b) => place(a) - place(b));
}

function tests({ incident, faults, settings, scored }) {
  const { source } = incident;
  const more = incident.faults.length - faults.length;
  const own = ({ test, product, positions }) =>
    scored ? to.monitor(source, test) : to.test(source, test, { product, position: positions[0] });
  const name = (row) =>
    isOfWhole(row) ? h("b", faultName(row)) : h("a", { href: own(row) }, row.test);
  const found = (row) =>
    row.id
      ? [row.evidence, " ", h("a", { href: to.fault(row.id) }, "Details")]
      : h("span.muted", NAMED[row.by]);
  return card(
    scored ? "Monitors" : "Tests",
    table(
      "Tests",
      [
        ["Name", (row) => [name(row), h("small.narrow-only", found(row))], "name"],
        ["What was found", found, "not-narrow"],
        ["State", (row) => row.id && stateBadge(row), "tight not-narrow"],
        ["", (row) => !isOfWhole(row) && muteButton(source, settings, row.test, true), "actions"],
      ],
      rowsOf(incident, faults),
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
