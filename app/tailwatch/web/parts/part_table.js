// Parts, each a link to what it measured.
import { h } from "../shell/dom.js";
import { to } from "../shell/routes.js";
import { listed } from "../text/names.js";
import { NONE, count, quantity, span, stepOf } from "../text/numbers.js";
import { dateTime } from "../text/times.js";
import { badge } from "./blocks.js";

export function partName({ serial, number }) {
  return serial || `Part no. ${count(number)}`;
}

export function resultBadge({ result, first_result: first }) {
  if (result === "fail") return badge("bad", "alert", "Failed");
  if (first === "fail") return badge("warn", "check", "Passed on retest");
  return result === "outlier"
    ? badge("warn", "question", "Outlier")
    : badge("good", "check", "Passed");
}

/** The columns of a paged table. A part may have its own `source`. */
export function partColumns(parts, source) {
  const some = (name) => parts.some((part) => part[name]);
  const text = (name) => (part) => part[name] || NONE;
  const link = (part) =>
    h("a", { href: to.part(part.source ?? source, part.number) }, partName(part));
  const tests = (part) => listed(part.tests);
  return [
    [
      "Serial",
      (part) => [link(part), h("small.narrow-only", part.source ?? tests(part))],
      "name",
      "serial",
    ],
    ["Result", resultBadge, "tight largest-first", "result"],
    some("source") && ["Source", text("source"), "not-narrow"],
    parts.some(({ tests: all }) => all.length) && ["Failed or stood out on", tests, "not-narrow"],
    some("position") && ["Position", text("position"), "not-narrow", "position"],
    some("product") && ["Product", text("product"), "wide-only", "product"],
    some("lot") && ["Lot", text("lot"), "not-narrow", "lot"],
    ["Tries", (part) => count(part.tries), "number wide-only largest-first", "tries"],
    ["Tested", (part) => dateTime(part.time), "number wide-only largest-first", "time"],
  ];
}

/** A part's readings and failed tests as one list: failures, then alarms, then the least room. */
export function readingsOf({ readings, failed_tests: failed, tests }) {
  const measured = new Set(readings.map(({ test }) => test));
  const rows = [
    ...tests.filter((test) => !measured.has(test)).map((test) => ({ test })),
    ...readings,
  ];
  const standing = (row) =>
    failed.includes(row.test) ? 2 : row.alarm || tests.includes(row.test) ? 1 : 0;
  return rows
    .map((row) => ({ ...row, standing: standing(row), used: toleranceUsed(row) }))
    .sort((a, b) => b.standing - a.standing || (b.used ?? 0) - (a.used ?? 0));
}

export function readingText({ value, unit, limits }) {
  if (value == null) return [NONE, NONE];
  return [quantity(value, unit, stepOf(limits) / 10), span(limits, unit, stepOf(limits))];
}

/** 0 in the middle of the limits, and 1 on either. */
function toleranceUsed({ value, limits: { lower, upper } = {} }) {
  if (lower == null || upper == null || upper <= lower) return null;
  return Math.abs(2 * value - lower - upper) / (upper - lower);
}
