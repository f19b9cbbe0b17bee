// What became of an uploaded file. Its failed parts come first, each with the tests that it failed.
import { get } from "../client/api.js";
import { h } from "../shell/dom.js";
import { to } from "../shell/routes.js";
import { placeName } from "../text/names.js";
import { count, counted } from "../text/numbers.js";
import { badge } from "./blocks.js";
import { partName } from "./part_table.js";
import { failureLines } from "./part_verdict.js";

const MOST_PARTS = 5;

/** The last few of a receipt's failed parts that have not passed since, in full. */
export async function failedParts(source, receipt) {
  const found = new Map();
  for (const { serial, position } of failuresOf(receipt).slice(-MOST_PARTS)) {
    const query = { serial, position, result: "fail", limit: MOST_PARTS };
    const { items } = await get(["sources", source, "parts"], query);
    // Parts with no serial all answer to the same query.
    const part = items.find(({ number }) => !found.has(number));
    if (part) found.set(part.number, await get(["sources", source, "parts", part.number]));
  }
  return [...found.values()];
}

export function account({ key, name, source, receipt, failed = [], error }) {
  const item = (state, ...lines) => h("li", { key }, h("p", state, " ", h("b", name)), lines);
  if (error)
    return item(
      badge("bad", "alert", error.status ? "Refused" : "No answer"),
      h("p", error.message),
    );
  if (!receipt) return item(badge("plain", "clock", "Sending"));
  const { left_out: leftOut = [], warnings = [] } = receipt.file ?? {};
  const link = h("a", { href: to.source(source) }, source);
  const failures = failuresOf(receipt).length;
  return item(
    failures
      ? badge("bad", "alert", `${count(failures)} failed`)
      : leftOut.length
        ? badge("warn", "alert", "Partly taken")
        : badge("good", "check", "Taken"),
    failed.map((part) => failure(source, part)),
    failures > failed.length &&
      h("p", h("a", { href: to.source(source, "parts", { result: "fail" }) }, "All failed parts")),
    receipt.duplicate
      ? h("p", "Nothing new: ", link, " already has these values.")
      : h(
          "p",
          `${counted(receipt.accepted, "value")} added to `,
          link,
          `, with ${counted(receipt.alarms.length, "alarm")}.`,
        ),
    leftOut.map((out) =>
      h(
        "p.muted",
        `${count(out.count)} left out: ${out.reason}${out.lines.length ? ` (line ${out.lines.join(", ")})` : ""}`,
      ),
    ),
    [...warnings, ...receipt.warnings].map((warning) => h("p.muted", `Warning: ${warning}`)),
  );
}

function failuresOf({ parts }) {
  return parts.filter(({ result }) => result === "fail");
}

function failure(source, part) {
  return h(
    "div.failure",
    h(
      "p",
      h("a", { href: to.part(source, part.number) }, partName(part)),
      " ",
      h("span.muted", placeName(part.position)),
    ),
    failureLines(part),
  );
}
