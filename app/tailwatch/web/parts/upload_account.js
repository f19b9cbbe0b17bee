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

export function account({ key, file, source, preview, isConfirmed, receipt, failed = [], error }) {
  const item = (state, ...lines) => h("li", { key }, h("p", state, " ", h("b", file.name)), lines);
  if (error)
    return item(
      badge("bad", "alert", error.status ? "Refused" : "No answer"),
      h("p", error.message),
    );
  if (!receipt) return item(badge("plain", "clock", isConfirmed ? "Sending" : "Reading"));
  if (receipt.duplicate) return item(badge("warn", "alert", "Taken before"), takenBefore(source));
  const { failed_parts: failures, failed_at_first: atFirst } = receipt.file;
  return item(
    failures
      ? badge("bad", "alert", `${count(failures)} failed`)
      : preview.left_out.length
        ? badge("warn", "alert", "Partly taken")
        : badge("good", "check", "Taken"),
    failed.map((part) => failure(source, part)),
    failures > failed.length &&
      h("p", h("a", { href: to.source(source, "parts", { result: "fail" }) }, "All failed parts")),
    atFirst > failures &&
      h("p", `${counted(atFirst, "part")} failed at first, and ${count(failures)} at last.`),
    h(
      "p",
      `${counted(receipt.accepted, "value")} added to `,
      h("a", { href: to.source(source) }, source),
      `, with ${counted(receipt.alarms.length, "alarm")}.`,
    ),
    notesOn({ ...preview, warnings: [...preview.warnings, ...receipt.warnings] }),
  );
}

export function takenBefore(source) {
  return h(
    "p",
    "This file was taken before, so it adds nothing to ",
    h("a", { href: to.source(source) }, source),
    ", however it is read now. To have another reading of it, send it to a new source, or delete",
    " this source in its settings and send its files again. Choices that you save hold for new files.",
  );
}

export function notesOn({ left_out: leftOut, warnings }) {
  const where = (lines) => (lines.length ? ` (line ${lines.join(", ")})` : "");
  return [
    ...leftOut.map((out) => `${count(out.count)} left out: ${out.reason}${where(out.lines)}`),
    ...warnings.map((warning) => `Warning: ${warning}`),
  ].map((note) => h("p.muted", note));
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
