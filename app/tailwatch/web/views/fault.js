// One fault: its cause, its evidence, and acknowledging it.
import { get, orNull, send } from "../client/api.js";
import { acknowledgementFields, remark } from "../parts/acknowledgement.js";
import { card, empty, heading, notesLine, when } from "../parts/blocks.js";
import { confirmAction } from "../parts/dialog.js";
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
import { wholeEvidence } from "../parts/wholes.js";
import { h } from "../shell/dom.js";
import { refresh } from "../shell/live.js";
import { to } from "../shell/routes.js";
import { placeName } from "../text/names.js";
import { counted } from "../text/numbers.js";

export const place = "Incidents";
export const title = ({ fault }) => `Fault of ${faultName(fault)}`;

export async function load({ id }) {
  const [fault, evidence] = await Promise.all([
    get(["faults", id]),
    get(["faults", id, "evidence"]).catch(orNull),
  ]);
  const scored = evidence && isOfMonitor(fault);
  const path =
    scored &&
    (await get(["sources", fault.source, "streams", evidence.window.stream]).catch(orNull));
  return { fault, evidence, threshold: path?.thresholds?.upper };
}

export function draw({ fault, evidence, threshold }, context) {
  const scored = isOfMonitor(fault);
  return [
    heading({
      trail: [[fault.source, to.source(fault.source)]],
      title: faultName(fault),
      notes: [
        stateBadge(fault),
        changeNote(fault),
        placeName(fault.positions, scored),
        fault.product,
        fault.lot && `Lot ${fault.lot}`,
      ],
      actions: [
        fault.incident && h("a.button", { href: to.incident(fault.incident) }, "Open the incident"),
        evidence?.window.stream &&
          h(
            "a.button",
            { href: to.stream(fault.source, evidence.window.stream) },
            scored ? "Open the monitor" : "Open the stream",
          ),
        fault.state !== "closed" &&
          h(
            "button.primary",
            { onClick: () => acknowledge(fault) },
            fault.state === "open" ? "Acknowledge…" : "Close…",
          ),
      ],
    }),
    verdict(causeTag(causeOf(fault), fault.change), fault.evidence, history(fault)),
    !evidence
      ? empty("Its window is no longer kept.")
      : scored
        ? scoreEvidence(evidence.window, threshold)
        : isOfWhole(fault)
          ? wholeEvidence(evidence.window)
          : clusterEvidence(context, evidence.window, evidence.diagnosis),
    fault.tests.length > 0 && namedTests(fault),
  ];
}

function namedTests({ source, product, positions, change, tests }) {
  const link = (test) =>
    h("a", { href: to.test(source, test, { product, position: positions[0] }) }, test);
  return card(
    change === "joint" ? "The tests that contribute most" : "The tests that fail",
    h(
      "p",
      tests.map((test, at) => [at > 0 && ", ", link(test)]),
    ),
  );
}

function history({ opened, updated, closed, alarms, change, acknowledged: seen }) {
  return [
    notesLine([
      ["Opened ", when(opened)],
      closed ? ["closed ", when(closed)] : ["last seen ", when(updated)],
      !isOfWhole({ change }) && counted(alarms, "alarm"),
    ]),
    remark(seen),
  ];
}

function acknowledge(fault) {
  const { id, state, kind, acknowledged: seen } = fault;
  const closing = state !== "open";
  const stays = kind === "capability" && !closing;
  const verb = closing ? "Close" : "Acknowledge";
  confirmAction({
    title: `${verb} the fault of ${faultName(fault)}`,
    body: [
      h(
        "p.muted",
        stays
          ? "It leaves the open faults, and closes by itself once the test is capable again."
          : "This closes the fault.",
      ),
      acknowledgementFields(seen),
      stays &&
        h(
          "label.check",
          h("input", { name: "close", type: "checkbox" }),
          "Close it now: this product will not run again",
        ),
    ],
    verb,
    action: ({ by, note, close }) =>
      send("POST", ["faults", id, "acknowledge"], {
        by,
        note,
        close: closing || Boolean(close),
      }).then(refresh),
  });
}
