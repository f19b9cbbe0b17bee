// What stands above each of a source's tabs.
import { h } from "../shell/dom.js";
import { to } from "../shell/routes.js";
import { count, counted } from "../text/numbers.js";
import { figures, heading, tabs, when } from "./blocks.js";
import { alarmRate, expectation, sourceState } from "./health.js";

const TABS = [
  ["Streams", ""],
  ["Alarms", "alarms"],
  ["Settings", "settings"],
];

export function sourceHead(status, openTab, actions) {
  const { name } = status;
  return [
    heading({ title: name, actions }),
    figures([
      [
        "Open faults",
        count(status.open_faults),
        h("a", { href: to.faults({ source: name }) }, "See its faults"),
      ],
      [
        "Last report",
        status.last_report ? when(status.last_report) : "None yet",
        `${counted(status.values, "value")} in all`,
      ],
      ["Calibrated", `${Math.floor(status.calibration_progress * 100)}%`, sourceState(status)],
      ["Alarms", count(status.alarms), [h("span", expectation(status)), alarmRate(status)]],
    ]),
    tabs(
      "Source",
      TABS.map(([label, tab]) => [label, to.source(name, tab), tab === openTab]),
    ),
  ];
}
