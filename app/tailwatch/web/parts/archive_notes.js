// What a person must know of the archive: that it is in trouble, and what an answer lacks.
import { archive, isArchiving } from "../client/archive_state.js";
import { h } from "../shell/dom.js";
import { sentence } from "../text/names.js";
import { counted, percent } from "../text/numbers.js";
import { badge } from "./blocks.js";
import { icon } from "./icons.js";

const CROWDED = 0.5;
const MOST_WARNINGS = 5;

const isCrowded = (state) => state.backlog_bytes > CROWDED * state.backlog_limit_bytes;

export function backlogText({
  backlog_values: values,
  backlog_bytes: size,
  backlog_limit_bytes: limit,
}) {
  return values
    ? `${counted(values, "value")} waiting to be written, which is ${percent(size, limit, 0)} of the room for them`
    : "No value waiting to be written";
}

export function archiveBadge(state) {
  if (state.state !== "ok")
    return badge("bad", "alert", state.state === "down" ? "Down" : "Not shared");
  return isCrowded(state) ? badge("warn", "clock", "Behind") : badge("good", "check", "Working");
}

/** It stands above every view. */
export function archiveBanner() {
  if (!isArchiving() || (archive.state === "ok" && !isCrowded(archive))) return null;
  return h(
    "aside.trouble.warn",
    { "aria-label": "Archive" },
    icon("alert"),
    h(
      "div",
      h(
        "p",
        h("strong", archive.problem ? "The archive is not working." : "The archive is behind."),
        ` Tests are still watched, and incidents still open. ${backlogText(archive)}. When that is full, the oldest are left out of the archive.`,
      ),
      archive.problem && h("small", sentence(archive.problem)),
    ),
  );
}

/** Of an answer from the archive. */
export function lacks({ problem, warnings = [] }) {
  const more = warnings.length - MOST_WARNINGS;
  return [
    problem && h("p.problem", `The archive cannot show this. ${sentence(problem)}`),
    warnings.length > 0 &&
      h(
        "div.lacks.warn",
        warnings.slice(0, MOST_WARNINGS).map((warning) => h("p", sentence(warning))),
        more > 0 && h("p", `It has ${counted(more, "more gap")}.`),
      ),
  ];
}
