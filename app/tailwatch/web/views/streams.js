// A source's monitors and tests, the worst first. The service searches, sorts and pages them.
import { download, get } from "../client/api.js";
import { card, empty, notesLine, pager } from "../parts/blocks.js";
import { capability } from "../parts/capability.js";
import { tell } from "../parts/dialog.js";
import { icon } from "../parts/icons.js";
import { UNCLOSED } from "../parts/incident_list.js";
import { settingFor } from "../parts/overrides.js";
import { sourceHead } from "../parts/source_head.js";
import { deleteButton, muteButton, streamName } from "../parts/stream_actions.js";
import { lastValue, streamStatus } from "../parts/stream_status.js";
import { choice, orderOf, pagedTable, searchField } from "../parts/table.js";
import { h } from "../shell/dom.js";
import { to } from "../shell/routes.js";
import { METHODS, placeName } from "../text/names.js";
import { NONE, count, counted, span, stepOf } from "../text/numbers.js";
import { monitorState } from "./monitor.js";

const PAGE_SIZE = 50;
const WORST_FIRST = { sort: "worst" };
const STATES = [
  ["", "Any state"],
  ["monitoring", "Monitoring"],
  ["calibrating", "Calibrating"],
];

export const title = (_, { source }) => source;

export async function load({ source, query }) {
  const [status, settings, monitors, incidents, page] = await Promise.all([
    get(["sources", source]),
    get(["sources", source, "settings"]),
    get(["sources", source, "monitors"]),
    get(["incidents"], { source, state: UNCLOSED }),
    get(["sources", source, "streams"], {
      ...listingOf(query),
      limit: PAGE_SIZE,
      cursor: query.cursor,
    }),
  ]);
  for (const stream of page.items) stream.failed = page.failing.includes(stream.id);
  return { status, settings, monitors: monitors.items, incidents: incidents.items, page };
}

export function draw(data, context) {
  const { status, monitors, page } = data;
  const { source } = context;
  return [
    sourceHead(status, ""),
    monitors.length > 0 &&
      card(
        "Monitors",
        h(
          "ul.sources",
          monitors.map((monitor) => monitorRow(source, monitor)),
        ),
      ),
    h(
      "section.card",
      { key: "streams" },
      toolbar(context, page),
      page.items.length
        ? streamTable(data, context)
        : empty(status.streams ? "No stream fits." : "No streams yet."),
      pager(context, page.next, page),
    ),
  ];
}

function listingOf(query) {
  return { ...orderOf(query, WORST_FIRST), search: query.search, state: query.state };
}

function toolbar(context, { total }) {
  const { source, query } = context;
  const { search, state } = query;
  const save = () =>
    download(["sources", source, "streams.csv"], listingOf(query), `${source} streams.csv`).catch(
      (error) => tell("Nothing was exported", error.message),
    );
  return h(
    "div.toolbar",
    searchField("Search tests, products and positions", context),
    choice("State", "state", STATES, context),
    h("button", { onClick: save }, icon("download"), "Export CSV"),
    search &&
      total > 0 &&
      deleteButton(
        source,
        { search, state },
        `the ${counted(total, "stream")} with “${search}” in the name`,
        { label: `Delete ${count(total)} found` },
      ),
  );
}

function streamTable({ page: { items }, settings, incidents }, context) {
  const { source, query } = context;
  const measured = items.some(({ kind }) => kind === "measurement");
  // A column that says the same of every stream only takes room from the names.
  const some = (name) =>
    query.sort === name ||
    new Set(items.map((stream) => stream[name])).size > 1 ||
    Boolean(query.search && items[0][name]);
  const bounds = (name) => (stream) =>
    span(stream[name], stream.unit, stepOf(stream.thresholds, stream.limits));
  const name = (stream) => [
    h("a", { href: to.stream(source, stream.id) }, stream.test),
    some("position") &&
      h("small.narrow-only", placeName(stream.position, stream.kind === "monitor")),
  ];
  const actions = (stream) => [
    muteButton(source, settings, stream.test, true),
    deleteButton(source, { id: stream.id }, streamName(stream), { brief: true }),
  ];
  return pagedTable(
    "Streams",
    [
      [measured ? "Test" : "Monitor", name, "name", "test"],
      some("position") && [
        measured ? "Position" : "Path",
        (stream) => stream.position || NONE,
        "not-narrow",
        "position",
      ],
      some("product") && ["Product", (stream) => stream.product || NONE, "wide-only", "product"],
      ["Status", (stream) => streamStatus(stream, settings, incidents), "tight", "worst"],
      measured && [
        "Cpk",
        (stream) => capability(stream.cpk, settingFor(settings, stream.test, "cpk_target")),
        "number",
        "cpk",
      ],
      [measured ? "Last value" : "Last score", lastValue, "number not-narrow", "last_value"],
      measured && ["Limits", bounds("limits"), "number wide-only"],
      ["Thresholds", bounds("thresholds"), "number widest-only"],
      ["Alarms", (stream) => count(stream.alarms), "number wide-only largest-first", "alarms"],
      ["", actions, "actions not-narrow"],
    ],
    items,
    context,
    WORST_FIRST,
  );
}

function monitorRow(source, monitor) {
  return h(
    "li",
    { key: monitor.name },
    h(
      "div.title",
      h("a.covers", { href: to.monitor(source, monitor.name) }, monitor.name),
      monitorState(monitor),
    ),
    notesLine([
      METHODS[monitor.method],
      monitor.paths.length > 1 && counted(monitor.paths.length, "path"),
    ]),
  );
}
