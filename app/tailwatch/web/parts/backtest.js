// Trying other settings on the past. The backtest's id is in the address, so a reload keeps it.
import { get, orNull, send } from "../client/api.js";
import { h } from "../shell/dom.js";
import { refresh } from "../shell/live.js";
import { amend } from "../shell/routes.js";
import { sentence } from "../text/names.js";
import { count, counted, percent } from "../text/numbers.js";
import { dateTime } from "../text/times.js";
import { lacks } from "./archive_notes.js";
import { comparison } from "./backtest_result.js";
import { notesLine } from "./blocks.js";
import { confirmAction, tell } from "./dialog.js";
import { periodFields, periodOf } from "./period.js";

// By source, so that one which is still running is found again from another page.
const latest = new Map();

export async function loadBacktest({ source, query }) {
  const id = query.backtest ?? latest.get(source);
  const found = id && (await get(["sources", source, "backtest", id]).catch(orNull));
  if (id && !found) forget(source);
  return found;
}

function forget(source) {
  latest.delete(source);
  amend({ backtest: null });
}

/** `settings` are those that the form has changed. */
export function startBacktest(source, settings, fields) {
  confirmAction({
    title: "Backtest these settings",
    body: [
      h(
        "p",
        "The archived values are replayed, to show the incidents that there would have been. Nothing is changed, and nobody is notified.",
      ),
      h("p", h("b", changesText(settings, fields))),
      periodFields(),
    ],
    verb: "Start",
    action: async (typed) => {
      const body = { settings, ...periodOf(typed) };
      const { id } = await send("POST", ["sources", source, "backtest"], body, { wait: 0 });
      latest.set(source, id);
      amend({ backtest: id });
    },
  }).then((started) => started && scrollTo(0, 0));
}

export function backtestCard(backtest, source, fields) {
  const { id, state, progress, values, since, until, error } = backtest;
  const cancel = () =>
    send("POST", ["sources", source, "backtest", id, "cancel"]).then(refresh, (refusal) =>
      tell("It was not cancelled", refusal.message),
    );
  const body = {
    running: () =>
      h(
        "p.progress.long",
        h("progress", { value: progress, "aria-label": "Backtest" }),
        values ? `${percent(progress, 1, 0)}, ${counted(values, "value")} replayed` : "Starting…",
      ),
    done: () => [lacks(backtest), comparison(backtest)],
    cancelled: () => h("p", `It was cancelled after ${count(values)} values.`),
    failed: () => h("p.problem", `It failed. ${sentence(error)}`),
  }[state];
  return h(
    "section.card.stack.backtest",
    { key: "backtest" },
    h(
      "header",
      h(
        "div",
        h("h2", "Backtest"),
        notesLine([
          changesText(backtest.settings, fields),
          since && `from ${dateTime(since)}`,
          until && `until ${dateTime(until)}`,
          !since && !until && "on all archived values",
        ]),
      ),
      state === "running"
        ? h("button", { onClick: cancel }, "Cancel the backtest")
        : h("button", { onClick: () => forget(source) }, "Dismiss"),
    ),
    body(),
  );
}

function changesText(settings, fields) {
  const text = ([name, value]) => {
    if (name === "overrides") return counted(value?.length ?? 0, "override");
    const field = fields.find((one) => one.name === name);
    return `${field?.label ?? name}: ${field?.choices?.[value] ?? value ?? "default"}`;
  };
  return Object.entries(settings).map(text).join(", ") || "No setting is changed";
}
