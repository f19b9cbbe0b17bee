// A test's histograms by lot, position or tester, over the values that its chart shows.
import { extent } from "../charts/axis.js";
import { spreadsChart } from "../charts/spreads.js";
import { byName, placeName } from "../text/names.js";
import { justAfter } from "../text/times.js";
import { lacks } from "./archive_notes.js";
import { card, empty, tabs } from "./blocks.js";
import { showsLimits } from "./scale_choice.js";

const MOST_BINS = 80;
// With more steps of the instrument in a bin than this, one more or less does not show.
const FINE = 12;
const GROUPS = {
  lot: [(name) => (name ? `Lot ${name}` : "No lot"), "The latest lot comes first."],
  position: [(name) => placeName(name) || "No position", "All positions of this tester."],
  tester: [(name) => name, "All positions of each tester, over the same period."],
};

export async function loadSpreads(ask, { source, query }, stream, { first, last, points }) {
  const by = Object.hasOwn(GROUPS, query.by) ? query.by : "lot";
  const { product, test, position } = stream;
  const ids = { first: first?.id, last: last?.id };
  const own = ["sources", source, "values", "histogram"];
  const [parts, filters] = {
    lot: [own, { ...ids, by, position }],
    position: [own, { ...ids, by }],
    tester: [["tests", "histogram"], { since: first?.time, until: last && justAfter(last.time) }],
  }[by];
  const binned = (bins) => ask(parts, { product, test, ...filters, ...bins });
  const found = await binned({
    bins: Math.min(10 + Math.round(2 * Math.sqrt(points.length)), MOST_BINS),
  });
  const coarse = found.items?.length && wholeSteps(found.edges, points);
  return { ...(coarse ? await binned(coarse) : found), by };
}

/** Coarse readings get bins of whole steps, or they would be a comb. */
function wholeSteps(edges, points) {
  const distinct = [...new Set(points.map(({ value }) => value))].sort((a, b) => a - b);
  const gaps = distinct.slice(1).map((value, at) => value - distinct[at]);
  const [[least], wanted] = [extent(gaps), edges[1] - edges[0]];
  if (2 * distinct.length > points.length || !(least < Infinity && least > wanted / FINE))
    return null;
  // Readings are rounded, so the least gap is a little short of a step.
  const single = gaps.filter((gap) => gap < 1.5 * least);
  const step = single.reduce((sum, gap) => sum + gap) / single.length;
  const [width, anchor] = [step * Math.ceil(wanted / step), distinct[distinct.length >> 1]];
  const low = anchor - step * (Math.round((anchor - edges[0]) / step) + 0.5);
  const bins = Math.ceil((edges.at(-1) - low) / width);
  return (
    bins > 0 &&
    low + bins * width < 1e300 &&
    low > -1e300 && { low, high: low + bins * width, bins }
  );
}

export function spreadsCard(found, context) {
  const { by, items = [] } = found;
  const [nameOf, note] = GROUPS[by];
  const ordered =
    by === "lot" ? [...items].reverse() : [...items].sort((a, b) => byName(a.name, b.name));
  const named = ordered.map((item) => ({ ...item, label: nameOf(item.name) }));
  const tab = (name) => [`By ${name}`, context.route.with({ by: name }), name === by];
  return card(
    "Histograms",
    [
      lacks(by === "tester" ? found : { problem: found.problem }),
      items.length
        ? spreadsChart({ ...found, items: named, note }, showsLimits(context))
        : !found.problem && empty("No value lies in this period."),
    ],
    tabs("Groups", Object.keys(GROUPS).map(tab)),
  );
}
