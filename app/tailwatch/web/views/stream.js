// One stream: its values, the other positions, its tails and its alarms.
import { historyChart, sharedAxis } from "../charts/history.js";
import { tailChart } from "../charts/tail.js";
import { get } from "../client/api.js";
import { alarmTable } from "../parts/alarm_table.js";
import { card, empty, figures, heading, notesLine, when } from "../parts/blocks.js";
import { capability, cpkTarget } from "../parts/capability.js";
import { faultList } from "../parts/fault_list.js";
import { alarmRate, expectation, streamState } from "../parts/health.js";
import { recalibrateButton } from "../parts/recalibrate.js";
import { scaleChoice, showsLimits } from "../parts/scale_choice.js";
import { h } from "../shell/dom.js";
import { currentRoute, to } from "../shell/routes.js";
import { byName, capitalised, placeName } from "../text/names.js";
import { count, counted, cpk, figure, quantity, span, stepOf } from "../text/numbers.js";

const MOST_POSITIONS = 8;

export const title = ({ stream }) =>
  [stream.test, placeName(stream.position)].filter(Boolean).join(", ");

export async function load({ source, id, route }) {
  const detail = (which) => get(["sources", source, "streams", which]);
  const stream = await detail(id);
  const { product, test } = stream;
  // A path is shown in its monitor, whose view then loads in place of this one.
  if (stream.kind === "monitor") {
    if (currentRoute().path === route.path)
      location.replace(to.monitor(source, test, stream.position));
    return new Promise(() => {});
  }
  const [siblings, alarms, faults, settings] = await Promise.all([
    get(["sources", source, "streams"], { product, test, sort: "cpk", limit: MOST_POSITIONS }),
    get(["sources", source, "alarms"], { stream: id, limit: 10 }),
    get(["faults"], { source, product, test, state: ["open", "acknowledged"] }),
    get(["sources", source, "settings"]),
  ]);
  const others = siblings.items.filter((other) => other.id !== id && other.kind === stream.kind);
  const positions = [stream, ...(await Promise.all(others.map((other) => detail(other.id))))];
  positions.sort((a, b) => byName(a.position, b.position));
  return {
    stream,
    positions,
    total: siblings.total,
    alarms,
    faults: faults.items,
    target: cpkTarget(settings, test),
  };
}

export function draw(data, context) {
  const { source, id } = context;
  const { stream, positions, alarms, faults } = data;
  const withLimits = showsLimits(context);
  return [
    heading({
      trail: [[source, to.source(source)]],
      title: stream.test,
      notes: [placeName(stream.position), stream.product, streamState(stream)],
      actions: recalibrateButton(source, { id }, title(data)),
    }),
    summary(data),
    faults.length > 0 && h("section.card", { key: "faults" }, faultList(faults)),
    card(
      "Latest values",
      historyChart(stream, { yAxis: sharedAxis([stream], withLimits) }),
      scaleChoice(context, stream.limits),
    ),
    positions.length > 1 && sideBySide(source, data, sharedAxis(positions, withLimits)),
    card(
      "Tails",
      tails(stream),
      h("span.muted", "Peaks near the line mean that the fit can be trusted."),
    ),
    card(
      "Alarms",
      alarmTable(alarms.items, { named: false }),
      alarms.next && h("a", { href: to.source(source, "alarms", { stream: id }) }, "See all"),
    ),
  ];
}

function summary({ stream, target }) {
  const { unit, thresholds, limits } = stream;
  const step = stepOf(thresholds, limits);
  return figures([
    ["Last value", quantity(stream.last_value, unit, step), when(stream.last_time)],
    ["Cpk", capability(stream.cpk, target), `of the last window; target ${target}`],
    stream.level != null && [
      "Level",
      quantity(stream.level, unit, step),
      (stream.following ? "wanders, and is followed" : "steady") + (stream.shifted ? "; shifted" : ""),
    ],
    [
      "Thresholds",
      h("small", span(thresholds, unit, step)),
      stream.shifts ? `learned, after ${counted(stream.shifts, "lasting shift")}` : "learned",
    ],
    ["Limits", h("small", span(limits, unit, step)), "by design"],
    ["Alarms", count(stream.alarms), [h("span", expectation(stream)), alarmRate(stream)]],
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
