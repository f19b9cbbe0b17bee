// Draws a chart's description with uPlot. Both scales run from 0 to 1: see axis.js.
import uPlot from "../vendor/uplot/uPlot.esm.js";
import { LOOKS, colourOf, markers } from "./marks.js";
import { selectable } from "./selection.js";

export const ABOVE_PX = 18;
export const BELOW_PX = 24;
// A value beyond the axis is drawn just inside its edge.
const EDGE = 0.015;
const FONT = `12px ${getComputedStyle(document.body).fontFamily}`;

export function dataOf({ x, xAxis, yAxis, series }) {
  const pinned = (place) => Math.min(Math.max(place, EDGE), 1 - EDGE);
  const shown = (place) => (place >= 0 && place <= 1 ? place : null);
  const placed = ({ values, isGuide }) =>
    values.map((value) => (value == null ? null : (isGuide ? shown : pinned)(yAxis.place(value))));
  return [x.map(xAxis.place), ...series.map(placed)];
}

/** `current()` gives the latest description, so that new data needs no new plot. */
export function createPlot(parent, current, onCursor) {
  const { height, series, onSelect, isScatter } = current();
  const unit = { time: false, range: () => [0, 1] };
  const options = {
    width: parent.clientWidth,
    height,
    padding: [ABOVE_PX, 14, 0, 0],
    legend: { show: false },
    cursor: { y: false, points: { show: false }, drag: { x: false, y: false } },
    scales: { x: unit, y: unit },
    axes: [
      {
        ...axisOptions(
          () => current().xAxis,
          (plot) => plot.width / (current().xAxis.size ? 60 : 90),
        ),
        size: BELOW_PX,
      },
      {
        ...axisOptions(
          () => current().yAxis,
          () => height / 32,
        ),
        size: widthOfLabels,
      },
    ],
    series: [{}, ...series.map((one, at) => seriesOptions(one, () => [current(), at]))],
    hooks: {
      drawClear: [(plot) => drawBands(plot, current())],
      drawAxes: [drawLimits, drawUprights].map((hook) => (plot) => hook(plot, current())),
      setCursor: [(plot) => onCursor(isScatter ? nearest(plot) : plot.cursor.idx)],
    },
  };
  const plot = new uPlot(options, dataOf(current()), parent);
  if (onSelect) selectable(plot, (...places) => current().onSelect(...places));
  return plot;
}

/** The point that is closest to the pointer in both directions. */
function nearest(plot) {
  const [{ left, top, idx }, [across, ...ups]] = [plot.cursor, plot.data];
  if (idx == null) return null;
  const distances = across.map((x, at) => {
    const y = ups.find((values) => values[at] != null)[at];
    return Math.hypot(plot.valToPos(x, "x") - left, plot.valToPos(y, "y") - top);
  });
  return distances.indexOf(Math.min(...distances));
}

function axisOptions(axis, room) {
  const ticks = (plot) => axis().ticks(Math.max(room(plot), 3));
  return {
    font: FONT,
    space: 1,
    stroke: () => colourOf({ colour: "muted" }),
    grid: { width: 1, stroke: () => colourOf({ colour: "grid" }) },
    ticks: { show: false },
    splits: (plot) => ticks(plot).map(([value]) => axis().place(value)),
    values: (plot) => ticks(plot).map(([, text]) => text),
  };
}

function widthOfLabels(_, labels) {
  return 14 + 7 * Math.max(4, ...(labels ?? []).map((label) => label.length));
}

function seriesOptions({ look, steps }, latest) {
  const colour = () => colourOf(look);
  const common = { points: { show: false }, stroke: colour };
  if (look.shape || look.bar)
    return {
      ...common,
      fill: colour,
      width: 0,
      paths: (plot, at) => ({
        fill: look.bar ? bars(plot, ...latest()) : markers(look, pixels(plot, at)),
      }),
    };
  const dash = look.dash.map((length) => length * devicePixelRatio);
  return {
    ...common,
    width: look.width,
    pxAlign: steps ? 1 : 0,
    dash,
    paths: steps ? uPlot.paths.stepped({ align: 1 }) : uPlot.paths.linear(),
  };
}

function pixels(plot, at) {
  return plot.data[at].flatMap((y, index) =>
    y == null ? [] : [[plot.valToPos(plot.data[0][index], "x", true), plot.valToPos(y, "y", true)]],
  );
}

function bars(plot, { series, x, xAxis, yAxis }, which) {
  const [{ values, from, width }, path] = [series[which], new Path2D()];
  const across = Math.max(width * plot.bbox.width, 2 * devicePixelRatio);
  const height = (value) => plot.valToPos(Math.min(Math.max(yAxis.place(value), 0), 1), "y", true);
  for (const [at, value] of values.entries()) {
    if (value == null) continue;
    const left = plot.valToPos(xAxis.place(x[at]), "x", true) - across / 2;
    path.rect(left, height(value), across, height(from?.[at] ?? 0) - height(value));
  }
  return path;
}

function drawBands(plot, { bands = [], xAxis }) {
  const { ctx, bbox } = plot;
  const across = (x) => bbox.left + bbox.width * Math.min(Math.max(xAxis.place(x), 0), 1);
  ctx.save();
  for (const { from, to, look } of bands) {
    const width = Math.max(across(to) - across(from), 3 * devicePixelRatio);
    ctx.fillStyle = colourOf(look);
    ctx.fillRect(across(from), bbox.top, width, bbox.height);
  }
  ctx.restore();
}

/** A name stands to the right of its line if there is room, and gives way to an earlier one. */
function drawUprights(plot, { uprights = [], xAxis }) {
  const { ctx, bbox } = plot;
  const gap = 4 * devicePixelRatio;
  const taken = [[-Infinity, bbox.left - gap]];
  const lines = uprights
    .filter(({ x }) => xAxis.place(x) >= 0 && xAxis.place(x) <= 1)
    .map((one) => ({ ...one, line: Math.round(plot.valToPos(xAxis.place(one.x), "x", true)) }));
  ctx.save();
  Object.assign(ctx, {
    font: FONT.replace("12", 11 * devicePixelRatio),
    textAlign: "left",
    textBaseline: "top",
  });
  for (const { line, look } of [...lines].reverse()) {
    ctx.fillStyle = colourOf(look);
    ctx.fillRect(line, bbox.top, Math.round((look.isBold ? 2 : 1) * devicePixelRatio), bbox.height);
  }
  for (const { line, name, look } of lines.filter(({ name }) => name)) {
    const { width } = ctx.measureText(name);
    const left = line + gap + width <= bbox.left + bbox.width ? line + gap : line - gap - width;
    const collides = taken.some(([from, to]) => left < to + gap && left + width + gap > from);
    if (collides || (left < line && look === LOOKS.boundary)) continue;
    ctx.fillStyle = colourOf(look.isBold ? look : { colour: "muted" });
    ctx.fillText(name, left, bbox.top - ABOVE_PX * devicePixelRatio * 0.8);
    taken.push([left, left + width]);
  }
  ctx.restore();
}

function drawLimits(plot, { limits = {}, yAxis }) {
  const { ctx, bbox } = plot;
  ctx.save();
  ctx.fillStyle = colourOf(LOOKS.limit);
  for (const [side, limit] of Object.entries(limits)) {
    const place = limit == null ? NaN : yAxis.place(limit);
    if (!(place >= 0 && place <= 1)) continue;
    const y = Math.round(plot.valToPos(place, "y", true));
    ctx.globalAlpha = 1;
    ctx.fillRect(bbox.left, y, bbox.width, Math.round(devicePixelRatio));
    ctx.globalAlpha = 0.07;
    ctx.fillRect(bbox.left, y, bbox.width, bbox.top - y + (side === "upper" ? 0 : bbox.height));
  }
  ctx.restore();
}
