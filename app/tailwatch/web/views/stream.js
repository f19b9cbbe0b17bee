// One stream: its latest values, its history, the other testers and positions, and its tails.
import { histogramChart } from "../charts/histogram.js";
import { historyChart, sharedAxis } from "../charts/history.js";
import { tailChart } from "../charts/tail.js";
import { get } from "../client/api.js";
import { alarmTable } from "../parts/alarm_table.js";
import { card, empty, figures, heading, notesLine, when } from "../parts/blocks.js";
import { capability } from "../parts/capability.js";
import { alarmRate, expectation } from "../parts/health.js";
import { UNCLOSED, incidentList, incidentsOn, problemsOf } from "../parts/incident_list.js";
import { settingFor } from "../parts/overrides.js";
import { recalibrateButton } from "../parts/recalibrate.js";
import { scaleChoice, showsLimits } from "../parts/scale_choice.js";
import { deleteButton, muteButton, streamName } from "../parts/stream_actions.js";
import { lastValue, streamStatus } from "../parts/stream_status.js";
import { streamTabs } from "../parts/stream_tabs.js";
import { PERIODS, testHistory } from "../parts/test_history.js";
import { h } from "../shell/dom.js";
import { forward, to } from "../shell/routes.js";
import { byName, capitalised, placeName } from "../text/names.js";
import { count, counted, cpk, figure, quantity, span, stepOf } from "../text/numbers.js";

const MOST_POSITIONS = 8;

export const title = ({ stream }) => streamName(stream);

export async function load({ source, id, route, query }) {
  const detail = (which) => get(["sources", source, "streams", which]);
  const stream = await detail(id);
  const { product, test } = stream;
  if (stream.kind === "monitor") return forward(route, to.monitor(source, test, stream.position));
  const by = PERIODS.includes(query.by)
    ? query.by
    : stream.recent.lots.at(-1) === ""
      ? "day"
      : "lot";
  const [siblings, alarms, incidents, settings, everywhere] = await Promise.all([
    get(["sources", source, "streams"], { product, test, sort: "cpk", limit: MOST_POSITIONS }),
    get(["sources", source, "alarms"], { stream: id, limit: 10 }),
    get(["incidents"], { source, product, state: UNCLOSED, search: test }),
    get(["sources", source, "settings"]),
    get(["tests"], { product, test, by }),
  ]);
  const others = siblings.items.filter((other) => other.id !== id && other.kind === stream.kind);
  const positions = [stream, ...(await Promise.all(others.map((other) => detail(other.id))))];
  positions.sort((a, b) => byName(a.position, b.position));
  stream.failed = siblings.failing.includes(id);
  return {
    stream,
    positions,
    total: siblings.total,
    alarms,
    incidents: incidentsOn(incidents.items, stream),
    settings,
    streams: everywhere.items,
    by,
    target: settingFor(settings, test, "cpk_target"),
  };
}

export function draw(data, context) {
  const { source, id } = context;
  const { stream, positions, alarms, incidents, settings } = data;
  const withLimits = showsLimits(context);
  const leave = () => location.replace(to.source(source));
  return [
    heading({
      trail: [[source, to.source(source)]],
      title: stream.test,
      notes: [
        streamStatus(stream, settings, incidents),
        placeName(stream.position),
        stream.product,
      ],
      actions: [
        muteButton(source, settings, stream.test),
        recalibrateButton(source, { id }, title(data)),
        deleteButton(source, { id }, title(data), { then: leave }),
      ],
    }),
    streamTabs(context, false),
    incidents.length > 0 &&
      h("section.card", { key: "incidents" }, incidentList(problemsOf(incidents))),
    summary(data),
    card(
      "Latest values",
      h(
        "div.beside",
        historyChart(stream, { yAxis: sharedAxis([stream], withLimits) }),
        histogramChart(stream, withLimits),
      ),
      scaleChoice(context, stream.limits),
    ),
    testHistory(data, context),
    positions.length > 1 && sideBySide(source, data, sharedAxis(positions, withLimits)),
    card(
      "Alarms",
      alarmTable(alarms.items, { named: false }),
      alarms.next && h("a", { href: to.source(source, "alarms", { stream: id }) }, "See all"),
    ),
    card(
      "Tails",
      tails(stream),
      h(
        "span.muted",
        "Thresholds are learned from the most extreme values. They can be trusted if these lie near the line.",
      ),
    ),
  ];
}

function summary({ stream, target, incidents }) {
  const { unit, thresholds, limits } = stream;
  const step = stepOf(thresholds, limits);
  const hasLimits = (limits.lower ?? limits.upper) != null;
  return figures([
    ["Last value", lastValue(stream), when(stream.last_time)],
    [
      "Cpk",
      capability(stream.cpk, target),
      hasLimits ? `of the latest values; target ${target}` : "needs limits",
    ],
    stream.level != null && [
      "Normal level",
      quantity(stream.level, unit, step),
      stream.shifted
        ? "the values have left it"
        : stream.following
          ? "wanders, and is followed"
          : "steady",
    ],
    [
      "Limits",
      h("small", span(limits, unit, step)),
      hasLimits ? "from the tester" : "none were sent",
    ],
    [
      "Thresholds",
      h("small", span(thresholds, unit, step)),
      stream.shifts ? `learned, after ${counted(stream.shifts, "lasting shift")}` : "learned",
    ],
    [
      "Alarms",
      count(stream.alarms),
      [h("span", expectation(stream)), alarmRate(stream, incidents.length > 0)],
    ],
  ]);
}

function sideBySide(source, { stream, positions, total }, yAxis) {
  const panel = (other) => {
    const name = placeName(other.position) || "No position";
    return h(
      "div",
      { key: other.id },
      h(
        "div.title",
        h("h3", other === stream ? name : h("a", { href: to.stream(source, other.id) }, name)),
        notesLine([
          other.cpk != null && `Cpk ${cpk(other.cpk)}`,
          counted(other.alarms, "alarm"),
          other === stream && "this stream",
        ]),
      ),
      historyChart(other, { yAxis, height: 200 }),
    );
  };
  return card(
    "Positions side by side",
    h("div.columns", positions.map(panel)),
    total > positions.length &&
      h(
        "a",
        { href: to.source(source, "", { search: stream.test }) },
        `The least capable of ${count(total)}`,
      ),
  );
}

function tails({ tails: fitted, unit, thresholds }) {
  const sides = ["lower", "upper"].filter((side) => fitted[side]);
  if (!sides.length) return empty("The tails are fitted when calibration ends.");
  const panel = (side) => {
    const tail = fitted[side];
    return h(
      "div",
      { key: side },
      h(
        "div.title",
        h("h3", `${capitalised(side)} tail`),
        notesLine([
          `${counted(tail.peaks, "peak")} past ${quantity(tail.peak_threshold, unit, stepOf(thresholds))}`,
          `shape ${figure(tail.shape, 2)}`,
          `scale ${quantity(tail.scale, unit)}`,
        ]),
      ),
      tailChart(tail, side, unit),
    );
  };
  return h("div.columns", sides.map(panel));
}
