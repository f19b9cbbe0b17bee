// A file as it was read, before any of it is stored.
import { h } from "../shell/dom.js";
import { to } from "../shell/routes.js";
import { sentence } from "../text/names.js";
import { count, counted, figure, NONE } from "../text/numbers.js";
import { dateTime } from "../text/times.js";
import { badge, table } from "./blocks.js";
import { notesOn, takenBefore } from "./upload_account.js";
import { choiceFields } from "./upload_choices.js";

// Enough digits to tell a limit from a value beside it. They are in the file's own unit.
const exact = (number) => (number == null ? NONE : figure(number, 7));
const TESTS = [
  ["Test", ({ name }) => name],
  ["Values", ({ values }) => count(values), "number", ({ values }) => values],
  ["Least", ({ least }) => exact(least), "number"],
  ["Most", ({ most }) => exact(most), "number"],
  ["Lower limit", ({ lower }) => exact(lower), "number"],
  ["Upper limit", ({ upper }) => exact(upper), "number"],
  ["Unit", ({ unit }) => unit],
  ["Outside", ({ outside }) => count(outside), "number", ({ outside }) => outside],
];

/** Of many files, only the first has its tests and its choices open. */
export function previewOf(upload, actions, isOpen) {
  const { key, file, source, preview, error, busy } = upload;
  const hasDoubts = Boolean(preview.problem) || preview.warnings.length > 0;
  return h(
    "li.preview.stack",
    { key, "aria-busy": Boolean(busy) },
    h("p", state(preview), " ", h("b", file.name), " ", h("span.muted", preview.format)),
    preview.problem && h("p.problem", sentence(preview.problem)),
    error &&
      h(
        "p.problem",
        { role: "alert" },
        error.message,
        " ",
        h("button", { onClick: actions.retry }, "Try again"),
      ),
    preview.was_taken && takenBefore(source),
    !preview.problem && [
      facts(preview),
      h("div", notesOn(preview)),
      h(
        "details",
        { open: isOpen },
        h("summary", testsTitle(preview)),
        table("Tests", TESTS, preview.tests),
      ),
    ],
    h(
      "details",
      { open: isOpen && (hasDoubts || preview.columns.length > 0) },
      h("summary", "How it is read"),
      choiceFields(upload, actions.choose),
      saving(upload, actions),
    ),
    h(
      "div.buttons",
      h("button", { onClick: actions.discard }, "Discard"),
      h(
        "button.primary",
        { disabled: !actions.canSend, onClick: actions.send },
        `Send to ${source}`,
      ),
    ),
  );
}

function state({ problem, was_taken: wasTaken }) {
  if (problem) return badge("bad", "alert", "Cannot be read");
  return wasTaken
    ? badge("warn", "alert", "Taken before")
    : badge("plain", "clock", "Not sent yet");
}

function facts(preview) {
  const names = ({ count: all, first }) =>
    first.join(", ") + (all > first.length ? ` and ${count(all - first.length)} more` : "") ||
    "None";
  const times = [...new Set([preview.first_time, preview.last_time])].filter(Boolean);
  const fact = ([name, text]) => h("div", h("dt", name), h("dd", text));
  return h(
    "dl.facts",
    [
      ["Values", `${count(preview.values)}, in ${counted(preview.test_count, "test")}`],
      ["Serials", names(preview.serials)],
      ["Positions", names(preview.positions)],
      ["Products", names(preview.products)],
      ["Lots", names(preview.lots)],
      ["Times", times.map(dateTime).join(" to ") || "None, so the time of sending is used"],
    ].map(fact),
  );
}

function testsTitle({ tests, test_count: all }) {
  return all > tests.length ? `The first ${count(tests.length)} tests` : "Tests and limits";
}

function saving({ source, preview, choices, isSaved, busy }, actions) {
  const link = h("a", { href: to.source(source) }, source);
  if (choices && isSaved)
    return h(
      "p.done",
      { role: "status" },
      "These choices now hold for every file sent to ",
      link,
      ".",
    );
  if (choices)
    return h(
      "p",
      h(
        "button",
        { disabled: Boolean(busy || preview.problem), onClick: actions.save },
        `Save these choices for ${source}`,
      ),
    );
  return (
    Object.keys(preview.choices).length > 0 &&
    h(
      "p",
      "These are the saved choices of ",
      link,
      ". ",
      h("button", { onClick: actions.forget }, "Forget them"),
    )
  );
}
