// What a part measured, with a column for each try and its failures first.
import { h } from "../shell/dom.js";
import { to } from "../shell/routes.js";
import { placeName } from "../text/names.js";
import { NONE, count, isOutside, percent } from "../text/numbers.js";
import { dateTime } from "../text/times.js";
import { badge, table } from "./blocks.js";
import { readingText } from "./part_table.js";

const STANDINGS = [null, ["warn", "question", "Unusual"], ["bad", "alert", "Failed"]];

const isFailure = (one) => isOutside(one.value, one);

/** Readings as a part has them. A test's is its first failure, or else its first value. */
export function readingsIn(tries) {
  const byTest = new Map();
  for (const [at, { values }] of tries.entries()) {
    for (const one of values) {
      if (!byTest.has(one.test)) byTest.set(one.test, []);
      byTest.get(one.test)[at] = { ...one, limits: { lower: one.lower, upper: one.upper } };
    }
  }
  return [...byTest.values()].map((each) => {
    const own = each.filter(Boolean);
    const { test, value, unit, limits } = own.find(isFailure) ?? own[0];
    return { test, value, unit, limits, alarm: own.some(({ alarm }) => alarm), each };
  });
}

export function tryTable(tries) {
  const failures = ({ values }) => values.filter(isFailure).length;
  const result = (one) =>
    one.result === "fail" || (!one.result && failures(one))
      ? badge("bad", "alert", "Failed")
      : badge("good", "check", "Passed");
  return table(
    "Tries",
    [
      ["Try", (one) => tries.indexOf(one) + 1, "tight"],
      ["Result", result, "tight"],
      tries.some(({ position }) => position) && [
        "Position",
        (one) => placeName(one.position),
        "not-narrow",
      ],
      ["Values", ({ values }) => count(values.length), "number not-narrow"],
      ["Outside limits", (one) => count(failures(one)), "number not-narrow"],
      ["Tested", ({ time }) => dateTime(time), "number wraps"],
    ],
    tries,
  );
}

/** `rows` are readings. With more than one of `tries`, each has its values in `each`. */
export function readingTable(source, { product, position }, rows, tries) {
  const link = ({ test, stream }) =>
    h(
      "a",
      { href: stream ? to.stream(source, stream) : to.test(source, test, { product, position }) },
      test,
    );
  const limits = (row) => readingText(row)[1];
  const ofTry = (_, at) => {
    const cell = ({ each: { [at]: one } = [] }) =>
      one ? h(isFailure(one) ? "b.outside" : "span", readingText(one)[0]) : NONE;
    return [`Try ${at + 1}`, cell, "number", (row) => row.each?.[at]?.value];
  };
  const isRetested = tries.length > 1;
  return table(
    "Measurements",
    [
      ["Test", (row) => [link(row), row.limits && h("small.narrow-only", limits(row))], "name"],
      [
        "Result",
        ({ standing }) => standing > 0 && badge(...STANDINGS[standing]),
        `tight largest-first ${isRetested ? "not-narrow" : ""}`,
        (row) => row.standing,
      ],
      ...(isRetested
        ? tries.map(ofTry)
        : [["Value", (row) => readingText(row)[0], "number", (row) => row.value]]),
      ["Limits", limits, "number not-narrow"],
      [
        "Tolerance used",
        ({ used }) => (used == null ? NONE : used > 10 ? "over 1,000%" : percent(used, 1, 0)),
        "number not-narrow largest-first",
        (row) => row.used,
      ],
    ],
    rows,
  );
}
