// A source's monitors and streams, least capable first. The service searches and pages them.
import { download, get } from "../client/api.js";
import { card, empty, notesLine, pager, table } from "../parts/blocks.js";
import { tell } from "../parts/dialog.js";
import { streamState } from "../parts/health.js";
import { icon } from "../parts/icons.js";
import { SearchBox } from "../parts/search_box.js";
import { sourceHead } from "../parts/source_head.js";
import { capability, cpkTarget } from "../parts/capability.js";
import { h } from "../shell/dom.js";
import { amend, currentRoute, to } from "../shell/routes.js";
import { METHODS } from "../text/names.js";
import { NONE, count, counted, quantity, span, stepOf } from "../text/numbers.js";
import { monitorState } from "./monitor.js";

const PAGE_SIZE = 50;

export const title = (_, { source }) => source;

export async function load({ source, query }) {
  const [status, settings, monitors, page] = await Promise.all([
    get(["sources", source]),
    get(["sources", source, "settings"]),
    get(["sources", source, "monitors"]),
    get(["sources", source, "streams"], {
      ...filterOf(query),
      limit: PAGE_SIZE,
      cursor: query.cursor,
    }),
  ]);
  return { status, settings, monitors: monitors.items, page };
}

export function draw({ status, settings, monitors, page }, context) {
  const { source, query } = context;
  const first = Number(query.cursor ?? 0);
  const summary =
    page.items.length > 0 &&
    `${count(first + 1)} to ${count(first + page.items.length)} of ${count(page.total)}, least capable first`;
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
      toolbar(context),
      page.items.length
        ? streamTable(source, page.items, settings)
        : empty(status.streams ? "No stream fits." : "No streams yet."),
      pager(context, page.next, summary),
    ),
  ];
}

function filterOf({ search, state }) {
  return { sort: "cpk", search, state };
}

function toolbar({ source, query }) {
  const save = () =>
    download(["sources", source, "streams.csv"], filterOf(query), `${source} streams.csv`).catch(
      (error) => tell("Nothing was exported", error.message),
    );
  const choose = ({ target }) => amend({ state: target.value || null, cursor: null });
  const option = (value, name) => h("option", { value }, name);
  return h(
    "div.toolbar",
    h(SearchBox, {
      label: "Search tests, products and positions",
      text: query.search ?? "",
      onSearch: (text) => amend({ search: text || null, cursor: null }),
    }),
    h(
      "select",
      { "aria-label": "State", value: currentRoute().query.state ?? "", onChange: choose },
      option("", "Any state"),
      option("monitoring", "Monitoring"),
      option("calibrating", "Calibrating"),
    ),
    h("button", { onClick: save }, icon("download"), "Export CSV"),
  );
}

function streamTable(source, streams, settings) {
  const measured = streams.some(({ kind }) => kind === "measurement");
  const step = (stream) => stepOf(stream.thresholds, stream.limits);
  const bounds = (name) => (stream) => span(stream[name], stream.unit, step(stream));
  return table(
    "Streams",
    [
      [
        measured ? "Test" : "Monitor",
        (stream) => h("a", { href: to.stream(source, stream.id) }, stream.test),
        "name",
      ],
      streams.some(({ position }) => position) && [
        measured ? "Position" : "Path",
        (stream) => stream.position || NONE,
      ],
      streams.some(({ product }) => product) && ["Product", (stream) => stream.product || NONE],
      measured && [
        "Cpk",
        (stream) => capability(stream.cpk, cpkTarget(settings, stream.test)),
        "number",
      ],
      [
        measured ? "Last value" : "Last score",
        (stream) => quantity(stream.last_value, stream.unit, step(stream)),
        "number",
      ],
      [
        "Thresholds",
        (stream) =>
          stream.state === "monitoring" ? bounds("thresholds")(stream) : streamState(stream),
        "number",
      ],
      measured && ["Limits", bounds("limits"), "number wide-only"],
      ["Alarms", (stream) => count(stream.alarms), "number"],
    ],
    streams,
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
