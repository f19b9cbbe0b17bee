// Alarms, each a link to its window and diagnosis.
import { h } from "../shell/dom.js";
import { to } from "../shell/routes.js";
import { NONE, odds, quantity } from "../text/numbers.js";
import { dateTime } from "../text/times.js";
import { empty } from "./blocks.js";
import { pagedTable, table } from "./table.js";

export const NEWEST_FIRST = { sort: "time", order: "descending" };

/** With enough digits to tell the value from the threshold that it passed. */
export function alarmQuantity(alarm, name) {
  return quantity(alarm[name], alarm.unit, Math.abs(alarm.value - alarm.threshold));
}

/** With a view's `context` the service sorts them, which it can do only by time. */
export function alarmTable(alarms, { named = true, context } = {}) {
  if (!alarms.length)
    return empty(context?.query.search ? "No alarm fits that search." : "No alarms.");
  const some = (name) => alarms.some((alarm) => alarm[name]);
  const by = (name) => !context && ((alarm) => alarm[name]);
  const test = (alarm) => h("a", { href: to.stream(alarm.source, alarm.stream) }, alarm.test);
  const time = (alarm) => h("a", { href: to.alarm(alarm.id) }, dateTime(alarm.time));
  const value = (alarm) =>
    `${alarm.side === "upper" ? "▲" : "▼"}\u00a0${alarmQuantity(alarm, "value")}`;
  const columns = [
    ["Time", time, "largest-first", by("time") || "time"],
    named && ["Test", test, "name"],
    named && some("position") && ["Position", (alarm) => alarm.position || NONE, "not-narrow"],
    ["Value", value, "number", by("value")],
    [
      "Threshold",
      (alarm) => alarmQuantity(alarm, "threshold"),
      "number not-narrow",
      by("threshold"),
    ],
    [
      "Chance if healthy",
      (alarm) => odds(alarm.probability),
      "number wide-only",
      by("probability"),
    ],
    some("serial") && [
      "Serial",
      (alarm) => (alarm.serial ? h("a", { href: to.search(alarm.serial) }, alarm.serial) : NONE),
      "not-narrow",
    ],
    some("lot") && ["Lot", (alarm) => alarm.lot || NONE, "wide-only"],
  ];
  return context
    ? pagedTable("Alarms", columns, alarms, context, NEWEST_FIRST)
    : table("Alarms", columns, alarms);
}
