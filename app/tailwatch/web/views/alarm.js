// One alarm, with the window that it froze and what stage two made of it.
import { get } from "../client/api.js";
import { alarmQuantity } from "../parts/alarm_table.js";
import { figures, heading, when } from "../parts/blocks.js";
import { clusterEvidence, scoreEvidence, verdict } from "../parts/evidence.js";
import { causeTag } from "../parts/fault_list.js";
import { h } from "../shell/dom.js";
import { to } from "../shell/routes.js";
import { placeName } from "../text/names.js";
import { odds } from "../text/numbers.js";
import { dateTime } from "../text/times.js";

export const title = ([alarm]) => `Alarm of ${alarm.test}`;

export function load({ id }) {
  return Promise.all([[], ["window"], ["diagnosis"]].map((part) => get(["alarms", id, ...part])));
}

export function draw([alarm, window, diagnosis], context) {
  const { source } = alarm;
  const scored = "details" in alarm;
  const pending = diagnosis.state === "pending";
  const cause = pending
    ? "pending"
    : !diagnosis.fault
      ? scored
        ? "alarm"
        : "sound"
      : scored
        ? "damage"
        : diagnosis.cause;
  return [
    heading({
      trail: [
        [source, to.source(source)],
        ["Alarms", to.source(source, "alarms")],
      ],
      title: alarm.test,
      notes: [
        placeName(alarm.position, scored),
        alarm.product,
        alarm.lot && `Lot ${alarm.lot}`,
        alarm.serial && h("a", { href: to.search(alarm.serial) }, `Serial ${alarm.serial}`),
      ],
      actions: h(
        "a.button",
        { href: to.stream(source, alarm.stream) },
        scored ? "Open the monitor" : "Open the stream",
      ),
    }),
    verdict(
      causeTag(cause),
      pending ? "This window is waiting for its diagnosis." : diagnosis.evidence,
    ),
    figures([
      [scored ? "Score" : "Value", alarmQuantity(alarm, "value")],
      [
        alarm.side === "upper" ? "Above the threshold" : "Below the threshold",
        alarmQuantity(alarm, "threshold"),
      ],
      ["Chance if healthy", odds(alarm.probability)],
      ["Raised", when(alarm.time), dateTime(alarm.time)],
    ]),
    scored
      ? scoreEvidence(window, alarm.threshold, alarm.details)
      : clusterEvidence(context, window, diagnosis, alarm),
  ];
}
