// Acknowledging an incident and accepting it, with the other incidents of the same problem.
import { send } from "../client/api.js";
import { h } from "../shell/dom.js";
import { refresh } from "../shell/live.js";
import { acknowledgementFields } from "./acknowledgement.js";
import { confirmAction } from "./dialog.js";

export function acknowledgeButton(incident, related) {
  const isNew = incident.state === "open";
  const verb = isNew ? "Acknowledge" : "Close";
  const onClick = () =>
    ask(incident, related, {
      title: `${verb} the incident`,
      verb,
      effect: isNew
        ? "This tells the others that someone is on it. It closes by itself when it is over, and opens again if it gets worse. A monitor's change or damage closes at once, and is told again if it grows."
        : "This ends it now, as for a product that will not run again.",
      more: isNew && check("close", "Close it now: this product will not run again"),
      decision: ({ close }) => ({ close: !isNew || Boolean(close) }),
    });
  return h("button", { onClick, class: isNew && "primary" }, `${verb}…`);
}

export function acceptButton(incident, related, isMonitor) {
  const isOffered = isMonitor && incident.severity === "warning" && incident.cause !== "equipment";
  const onClick = () =>
    ask(incident, related, {
      title: isOffered ? "Make this the baseline" : "Accept the change as planned",
      verb: "Accept",
      effect: isMonitor
        ? "The incident closes, and the monitor learns a new baseline from the next captures."
        : "The incident closes, and today's level becomes the normal one. The next bad part still raises an alarm. Say in the note what was changed.",
      decision: () => ({ accept: true }),
    });
  return h("button", { onClick }, isOffered ? "Make it the baseline…" : "Accept as planned…");
}

function check(name, text, defaultChecked = false) {
  return h("label.check", h("input", { name, type: "checkbox", defaultChecked }), text);
}

function ask(incident, related, { title, verb, effect, more, decision }) {
  const others = related.filter(({ state }) => state !== "closed");
  // A related incident may hold other tests as well, which this decision must not cover unasked.
  const isSame = ({ tests }) => tests.every((test) => incident.tests.includes(test));
  confirmAction({
    title,
    verb,
    body: [
      h("p.muted", effect),
      acknowledgementFields(incident.acknowledged),
      more,
      others.map((other) =>
        check(
          other.id,
          `Also ${other.source === incident.source ? "this" : `on ${other.source}`}: ${other.title}`,
          isSame(other),
        ),
      ),
    ],
    action: async (form) => {
      const body = { by: form.by, note: form.note, ...decision(form) };
      for (const { id } of [incident, ...others.filter((other) => form[other.id])])
        await send("POST", ["incidents", id, "acknowledge"], body);
      await refresh();
    },
  });
}
