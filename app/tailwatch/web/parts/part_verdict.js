// Whether one part may ship, and why not.
import { get, orNull } from "../client/api.js";
import { h } from "../shell/dom.js";
import { listed } from "../text/names.js";
import { NONE, counted } from "../text/numbers.js";
import { worstFirst } from "./incident_list.js";
import { readingText, readingsOf } from "./part_table.js";

const MOST_TESTS = 5;

export async function loadPart(source, number) {
  const part = await get(["sources", source, "parts", number]);
  const all = await Promise.all(part.incidents.map((id) => get(["incidents", id]).catch(orNull)));
  // A notice is about a test's limits, and puts no part in doubt.
  return { part, incidents: worstFirst(all.filter((one) => one && one.severity !== "notice")) };
}

export function partVerdict({ part, incidents }) {
  return h(
    "div",
    h("p.sentence", outcome(part), " ", holding(part, incidents)),
    part.failed_tests.length > 0 && h("div.failure", failureLines(part)),
  );
}

/** Each test that it failed, with the value and the limits where they are still known. */
export function failureLines(part) {
  const rows = readingsOf(part).filter(({ test }) => part.failed_tests.includes(test));
  const line = (row) => {
    const [value, limits] = readingText(row);
    return h(
      "p",
      h("b", row.test),
      value !== NONE && ` read ${value}`,
      limits !== NONE && h("span.muted", ` (limits ${limits})`),
    );
  };
  return [
    rows.length
      ? rows.slice(0, MOST_TESTS).map(line)
      : h("p", "The tester failed it, with no value outside its limits."),
    rows.length > MOST_TESTS &&
      h("p.muted", `and ${counted(rows.length - MOST_TESTS, "more test")}`),
  ];
}

function outcome({ result, first_result: first, failed_tests: failed, tests }) {
  if (result === "fail")
    return failed.length ? "It failed." : "It failed by the tester's own verdict.";
  if (first === "fail") return "It failed at first, and passed when tested again.";
  if (result === "outlier")
    return `It passed, but is unlike the other parts on ${listed(tests) || "its tests"}. Look at it before it ships.`;
  return "It passed.";
}

function holding({ result }, incidents) {
  if (incidents.some(({ state }) => state !== "closed"))
    return h("b", "Hold it: it was tested during an incident that is not over.");
  if (incidents.length)
    return h("b", "It was tested during an incident that has closed: see what was decided there.");
  return result === "fail" ? "" : "No incident lists it.";
}
