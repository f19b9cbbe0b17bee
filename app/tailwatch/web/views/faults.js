// All faults in one state, of every source or of one.
import { get } from "../client/api.js";
import { empty, heading, pager, tabs, when } from "../parts/blocks.js";
import { CHANGES, faultName } from "../parts/fault_list.js";
import { table } from "../parts/table.js";
import { h } from "../shell/dom.js";
import { to } from "../shell/routes.js";
import { capitalised } from "../text/names.js";
import { cpk } from "../text/numbers.js";

export const place = "Incidents";
export const title = () => "Faults";

export function load({ query: { state = "open", source, cursor } }) {
  return get(["faults"], { state, source, cursor, limit: 200 });
}

export function draw(page, context) {
  const { state = "open", source } = context.query;
  const tab = (name) => [capitalised(name), to.faults({ source, state: name }), name === state];
  return [
    heading({
      title: source ? `Faults of ${source}` : title(),
      notes: ["A fault is a problem of one test, of the whole part or of the yield. An incident holds the faults that share a cause."],
      trail: source ? [[source, to.source(source)]] : [],
    }),
    tabs("State", ["open", "acknowledged", "closed"].map(tab)),
    h(
      "section.card",
      page.items.length ? faultTable(page.items) : empty(`No ${state} faults.`),
      pager(context, page.next),
    ),
  ];
}

function faultTable(faults) {
  const opened = (fault) => Date.parse(fault.opened);
  return table(
    "Faults",
    [
      ["Test", (fault) => h("a", { href: to.fault(fault.id) }, faultName(fault)), "name"],
      ["Source", (fault) => fault.source, "name"],
      ["Change", (fault) => CHANGES[fault.change] ?? "–", "not-narrow"],
      ["What was found", (fault) => fault.evidence, "not-narrow"],
      ["Cpk", (fault) => cpk(fault.cpk), "number", (fault) => fault.cpk],
      ["Opened", (fault) => when(fault.opened), "number wide-only largest-first", opened],
    ],
    [...faults].sort((a, b) => opened(b) - opened(a)),
  );
}
