// Alarms, each a link to its window and diagnosis.
import { h } from "../shell/dom.js";
import { to } from "../shell/routes.js";
import { NONE, odds, quantity } from "../text/numbers.js";
import { dateTime } from "../text/times.js";
import { empty, table } from "./blocks.js";

/** With enough digits to tell the value from the threshold that it passed. */
export function alarmQuantity(alarm, name) {
  return quantity(alarm[name], alarm.unit, Math.abs(alarm.value - alarm.threshold));
}

export function alarmTable(alarms, { named = true } = {}) {
  if (!alarms.length) return empty("No alarms.");
  const some = (name) => alarms.some((alarm) => alarm[name]);
  return table(
    "Alarms",
    [
      ["Time", (alarm) => h("a", { href: to.alarm(alarm.id) }, dateTime(alarm.time)), "tight"],
      named && [
        "Test",
        (alarm) => h("a", { href: to.stream(alarm.source, alarm.stream) }, alarm.test),
        "name",
      ],
      named && some("position") && ["Position", (alarm) => alarm.position || NONE],
      ["Side", (alarm) => (alarm.side === "upper" ? "▲ High" : "▼ Low"), "tight"],
      ["Value", (alarm) => alarmQuantity(alarm, "value"), "number"],
      ["Threshold", (alarm) => alarmQuantity(alarm, "threshold"), "number"],
      ["Chance if healthy", (alarm) => odds(alarm.probability), "number"],
      some("serial") && ["Serial", (alarm) => alarm.serial || NONE, "wide-only"],
      some("lot") && ["Lot", (alarm) => alarm.lot || NONE, "wide-only"],
    ],
    alarms,
  );
}
