// All incidents in one state, the most severe first.
import { get } from "../client/api.js";
import { empty, heading, pager, tabs } from "../parts/blocks.js";
import { incidentList } from "../parts/incident_list.js";
import { h } from "../shell/dom.js";
import { to } from "../shell/routes.js";
import { capitalised } from "../text/names.js";

export const place = "Incidents";
export const title = () => place;

export function load({ query: { state = "open", source, cursor } }) {
  return get(["incidents"], { state, source, cursor, limit: 100 });
}

export function draw(page, context) {
  const { state = "open", source } = context.query;
  const tab = (name) => [capitalised(name), to.incidents({ source, state: name }), name === state];
  return [
    heading({
      title: source ? `Incidents of ${source}` : place,
      trail: source ? [[source, to.source(source)]] : [],
    }),
    tabs("State", ["open", "acknowledged", "closed"].map(tab)),
    h(
      "section.card",
      page.items.length ? incidentList(page.items) : empty(`No ${state} incidents.`),
      pager(context, page.next),
    ),
  ];
}
