// Draws a chart's description with uPlot. Both scales run from 0 to 1: see axis.js.
import uPlot from "../vendor/uplot/uPlot.esm.js";
import { LOOKS, colourOf, markers } from "./marks.js";

export const ABOVE_PX = 18;
export const BELOW_PX = 24;
// A value beyond the axis is drawn just inside its edge.
const EDGE = 0.015;
const FONT = `12px ${getComputedStyle(document.body).fontFamily}`;

export function dataOf({ x, xAxis, yAxis, series }) {
  const pinned = (value) =>
    value == null ? null : Math.min(Math.max(yAxis.place(value), EDGE), 1 - EDGE);
  return [x.map(xAxis.place), ...series.map(({ values }) => values.map(pinned))];
}

/** `current()` gives the latest description, so that new data needs no new plot. */
export function createPlot(parent, current, onCursor) {
  const { height, series } = current();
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
      drawAxes: [drawLimits, drawUprights].map((hook) => (plot) => hook(plot, current())),
      setCursor: [(plot) => onCursor(plot.cursor.idx)],
    },
  };
  return new uPlot(options, dataOf(current()), parent);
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

/** A name stands to the right of its line if there is room, and is left out if it would collide. */
function drawUprights(plot, { uprights = [], xAxis }) {
  const { ctx, bbox } = plot;
  const gap = 4 * devicePixelRatio;
  let free = bbox.left;
  ctx.save();
  Object.assign(ctx, {
    font: FONT.replace("12", 11 * devicePixelRatio),
    textAlign: "left",
    textBaseline: "top",
  });
  for (const { x, name, look } of uprights) {
    const place = xAxis.place(x);
    if (!(place >= 0 && place <= 1)) continue;
    const [line, { width }] = [Math.round(plot.valToPos(place, "x", true)), ctx.measureText(name)];
    ctx.fillStyle = colourOf(look);
    ctx.fillRect(line, bbox.top, Math.round(devicePixelRatio), bbox.height);
    const left = line + gap + width <= bbox.left + bbox.width ? line + gap : line - gap - width;
    if (left < free || (left < line && look !== LOOKS.limit)) continue;
    ctx.fillStyle = colourOf({ colour: "muted" });
    ctx.fillText(name, left, bbox.top - ABOVE_PX * devicePixelRatio * 0.8);
    free = left + width + gap;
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
