// All incidents in one state.
import { get } from "../client/api.js";
import { empty, heading, pager, tabs } from "../parts/blocks.js";
import { incidentList, problemsOf, worstFirst } from "../parts/incident_list.js";
import { choice, searchField } from "../parts/table.js";
import { h } from "../shell/dom.js";
import { to } from "../shell/routes.js";
import { capitalised } from "../text/names.js";

const ORDERS = [
  ["", "Worst first"],
  ["newest", "Newest first"],
];

export const place = "Incidents";
export const title = () => place;

export function load({ query: { state = "open", source, search, sort, cursor } }) {
  return get(["incidents"], { state, source, search, sort, cursor, limit: 100 });
}

export function draw(page, context) {
  const { state = "open", source, search, sort } = context.query;
  const tab = (name) => [
    capitalised(name),
    context.route.with({ state: name, cursor: null }),
    name === state,
  ];
  const problems = problemsOf(page.items);
  return [
    heading({
      title: source ? `Incidents of ${source}` : place,
      trail: source ? [[source, to.source(source)]] : [],
      actions: h("a", { href: to.faults({ source, state }) }, "List them test by test"),
    }),
    tabs("State", ["open", "acknowledged", "closed"].map(tab)),
    h(
      "section.card",
      h(
        "div.toolbar",
        searchField("Search tests, sources and lots", context),
        choice("Order", "sort", ORDERS, context),
      ),
      problems.length
        ? incidentList(sort ? problems : worstFirst(problems))
        : empty(search ? `No ${state} incident fits that search.` : `No ${state} incidents.`),
      pager(context, page.next),
    ),
  ];
}
