// All of one stream's values, from the archive. Whatever the chart is zoomed to, the rest follows.
import { lifeChart, valueAxis } from "../charts/life.js";
import { get } from "../client/api.js";
import { askOnce } from "../client/archive.js";
import { stretchOf } from "../client/stretches.js";
import { againstCard, loadAgainst } from "../parts/against.js";
import { lacks } from "../parts/archive_notes.js";
import { badge, card, empty, heading, table } from "../parts/blocks.js";
import { valueDownloads } from "../parts/downloads.js";
import { severityBadge } from "../parts/incident_list.js";
import { readingText } from "../parts/part_table.js";
import { scaleChoice, showsLimits } from "../parts/scale_choice.js";
import { loadSpreads, spreadsCard } from "../parts/spreads.js";
import { streamName } from "../parts/stream_actions.js";
import { streamTabs } from "../parts/stream_tabs.js";
import { around, zoomBar, zoomOf, zoomed } from "../parts/zoom.js";
import { h } from "../shell/dom.js";
import { live, refresh } from "../shell/live.js";
import { to } from "../shell/routes.js";
import { placeName } from "../text/names.js";
import { NONE, count, counted, isOutside } from "../text/numbers.js";
import { dateTime } from "../text/times.js";

const MOST_LISTED = 200;

// It may read the whole archive, and a chart must not move while someone studies it.
export const isStill = true;
export const title = ({ stream }) => `Life of ${streamName(stream)}`;

export async function load(context) {
  const { source, id, route, query } = context;
  const ask = (live.shown?.context.route.path === route.path && live.shown.data.ask) || askOnce();
  const stream = await get(["sources", source, "streams", id]);
  const { product, test, position } = stream;
  const of = (rest, more) =>
    ask(["sources", source, "values", ...rest], { product, test, position, ...more });
  const stretch = await stretchOf((more) => of([], more), ...zoomOf(query));
  if (!stretch.points?.length) return { stream, stretch };
  const [lots, incidents, spreads, against] = await Promise.all([
    of(["lots"]),
    of(["incidents"]),
    loadSpreads(ask, context, stream, stretch),
    loadAgainst(ask, context, stream, stretch),
  ]);
  return { ask, stream, stretch, lots, incidents, spreads, against };
}

export function draw(data, context) {
  const { stream, stretch } = data;
  const { source } = context;
  const { product, test, position } = stream;
  const shown = { product, test, position, first: stretch.first?.id, last: stretch.last?.id };
  const again = () => {
    data.ask = null;
    refresh();
  };
  return [
    heading({
      trail: [[source, to.source(source)]],
      title: test,
      notes: [placeName(position), product, stretch.total && counted(stretch.total, "value")],
      actions: [
        h("button", { onClick: again }, "Load the latest"),
        data.spreads && valueDownloads(source, shown, `${source} ${streamName(stream)}`),
      ],
    }),
    streamTabs(context, true),
    lacks(stretch),
    data.spreads
      ? cards(data, context)
      : !stretch.problem && h("section.card", empty("The archive has no value of this test.")),
  ];
}

function cards({ stream, stretch, lots, incidents, spreads, against }, context) {
  const { points, from, to: until, isExact } = stretch;
  // A notice is about a test's limits, and has no beginning.
  const spans = (incidents.items ?? [])
    .filter(({ incident, place }) => incident.severity !== "notice" && place.ended !== 0)
    .map(({ incident, place }) => ({
      incident,
      place,
      severity: incident.severity,
      name: incident.severity === "critical" ? "Critical incident" : "Warning",
    }));
  const inView = spans.filter(
    ({ place }) => place.began <= until && (place.ended ?? Infinity) > from,
  );
  const named = (lots.items ?? []).filter(({ lot }) => lot);
  const withLimits = showsLimits(context);
  return [
    card(
      "Values",
      [
        zoomBar(context, stretch, named),
        lacks({ problem: incidents.problem }),
        lifeChart(stretch, {
          label: `Values ${from + 1} to ${until + 1} of ${streamName(stream)}`,
          height: 360,
          yAxis: valueAxis(points, withLimits, nearThresholds(stream, stretch)),
          thresholds: stream.thresholds,
          lots: lots.items,
          spans: inView,
          onZoom: (...ends) => (location.hash = zoomed(context, stretch, ...ends)),
        }),
        h("p.muted.shown", { "aria-live": "polite" }, shownText(stretch)),
      ],
      scaleChoice(context, stream.limits),
    ),
    inView.length > 0 && card("Incidents in this period", incidentTable(inView, stretch, context)),
    spreadsCard(spreads, context),
    againstCard(against, stream, context),
    isExact && points.length <= MOST_LISTED && card("Parts", valueTable(points)),
  ];
}

/** Today's thresholds say little of an old level, and must not squash its values. */
function nearThresholds({ thresholds }, { to: until, total }) {
  return until === total - 1 ? Object.values(thresholds) : [];
}

function shownText({ points, from, to: until, total, first, last, isExact }) {
  const times = [first ?? points[0], last ?? points.at(-1)].map(({ time }) => dateTime(time));
  const which =
    until - from + 1 < total
      ? `Values ${count(from + 1)} to ${count(until + 1)} of ${count(total)}`
      : `All ${counted(total, "value")}`;
  return [
    `${which}, ${times[0] === times[1] ? `at ${times[0]}` : `from ${times.join(" to ")}`}. `,
    !isExact && "Only the lowest and highest of each short run are drawn. ",
    "Drag across the chart to zoom.",
  ];
}

function incidentTable(spans, stretch, context) {
  const link = ({ incident }) => h("a", { href: to.incident(incident.id) }, incident.title);
  const zoom = ({ place }) =>
    h("a", { href: zoomed(context, stretch, ...around(place, stretch.total)) }, "Zoom");
  return table(
    "Incidents",
    [
      ["Incident", link, "name"],
      ["Severity", ({ incident }) => severityBadge(incident), "tight not-narrow"],
      [
        "Began",
        ({ incident }) => dateTime(incident.began),
        "number not-narrow",
        ({ place }) => place.began,
      ],
      ["At value no.", ({ place }) => count(place.began + 1), "number wide-only"],
      ["", zoom, "number"],
    ],
    [...spans].reverse(),
  );
}

function valueTable(points) {
  const standing = (point) => (isOutside(point.value, point) ? 2 : Number(point.alarm));
  const flags = [null, ["warn", "question", "Alarm"], ["bad", "alert", "Outside limits"]];
  const name = ({ serial, number }) =>
    serial ? h("a", { href: to.search(serial) }, serial) : `Value no. ${count(number + 1)}`;
  return table(
    "Parts",
    [
      ["Serial", name, "name"],
      [
        "Value",
        (point) => readingText({ ...point, limits: point })[0],
        "number",
        ({ value }) => value,
      ],
      [
        "Result",
        (one) => standing(one) > 0 && badge(...flags[standing(one)]),
        "tight largest-first",
        standing,
      ],
      ["Lot", ({ lot }) => lot || NONE, "not-narrow"],
      ["Tested", ({ time }) => dateTime(time), "number not-narrow", ({ number }) => number],
    ],
    points,
  );
}
