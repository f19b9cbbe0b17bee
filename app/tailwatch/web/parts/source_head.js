// What stands above each of a source's tabs.
import { isArchiving } from "../client/archive_state.js";
import { h } from "../shell/dom.js";
import { to } from "../shell/routes.js";
import { counted } from "../text/numbers.js";
import { badge, heading, tabs, when } from "./blocks.js";
import { sourceState } from "./health.js";

const TABS = [
  ["Tests", ""],
  ["Yield", "yield"],
  ["Parts", "parts"],
  ["Screen", "screen"],
  ["Alarms", "alarms"],
  ["Archive", "archive"],
  ["Settings", "settings"],
];
const OF_THE_ARCHIVE = ["screen", "archive"];

export function sourceHead(status, openTab, actions) {
  const { name, open_incidents: open, last_report: last } = status;
  const incidents = open
    ? badge("warn", "alert", counted(open, "open incident"))
    : badge("good", "check", "No open incident");
  const shown = TABS.filter(([, tab]) => !OF_THE_ARCHIVE.includes(tab) || isArchiving());
  return [
    heading({
      title: name,
      notes: [
        h("a", { href: to.incidents({ source: name, state: open ? null : "closed" }) }, incidents),
        last ? ["last report ", when(last)] : "no report yet",
        counted(status.values, "value"),
        sourceState(status),
      ],
      actions,
    }),
    tabs(
      "Source",
      shown.map(([label, tab]) => [label, to.source(name, tab), tab === openTab]),
    ),
  ];
}
