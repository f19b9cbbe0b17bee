// All faults in one state, of every source or of one.
import { get } from "../client/api.js";
import { empty, heading, pager, tabs } from "../parts/blocks.js";
import { faultList, newestFirst } from "../parts/fault_list.js";
import { h } from "../shell/dom.js";
import { to } from "../shell/routes.js";
import { capitalised } from "../text/names.js";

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
      notes: ["A fault is one test's problem. An incident holds the faults that share a cause."],
      trail: source ? [[source, to.source(source)]] : [],
    }),
    tabs("State", ["open", "acknowledged", "closed"].map(tab)),
    h(
      "section.card",
      page.items.length ? faultList(newestFirst(page.items)) : empty(`No ${state} faults.`),
      pager(context, page.next),
    ),
  ];
}
