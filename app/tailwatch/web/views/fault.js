// One fault: its cause, its evidence, and acknowledging it.
import { get, orNull, send } from "../client/api.js";
import { acknowledgementFields, remark } from "../parts/acknowledgement.js";
import { empty, heading, notesLine, when } from "../parts/blocks.js";
import { confirmAction } from "../parts/dialog.js";
import { clusterEvidence, scoreEvidence, verdict } from "../parts/evidence.js";
import { causeOf, causeTag, changeNote, isOfMonitor, stateBadge } from "../parts/fault_list.js";
import { h } from "../shell/dom.js";
import { refresh } from "../shell/live.js";
import { to } from "../shell/routes.js";
import { placeName } from "../text/names.js";
import { counted } from "../text/numbers.js";

export const place = "Incidents";
export const title = ({ fault }) => `Fault of ${fault.test}`;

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
      title: fault.test,
      notes: [
        stateBadge(fault),
        changeNote(fault),
        placeName(fault.positions, scored),
        fault.product,
        fault.lot && `Lot ${fault.lot}`,
      ],
      actions: [
        fault.incident && h("a.button", { href: to.incident(fault.incident) }, "Open the incident"),
        evidence &&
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
        : clusterEvidence(context, evidence.window, evidence.diagnosis),
  ];
}

function history({ opened, updated, closed, alarms, acknowledged: seen }) {
  return [
    notesLine([
      ["Opened ", when(opened)],
      closed ? ["closed ", when(closed)] : ["last seen ", when(updated)],
      counted(alarms, "alarm"),
    ]),
    remark(seen),
  ];
}

function acknowledge({ id, test, state, kind, acknowledged: seen }) {
  const closing = state !== "open";
  const stays = kind === "capability" && !closing;
  const verb = closing ? "Close" : "Acknowledge";
  confirmAction({
    title: `${verb} the fault of ${test}`,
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
