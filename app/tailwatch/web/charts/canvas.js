// Draws a chart's description with uPlot. Both scales run from 0 to 1: see axis.js.
import uPlot from "../vendor/uplot/uPlot.esm.js";
import { LOOKS, colourOf, markers } from "./marks.js";

export const ABOVE_PX = 10;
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
          (plot) => plot.width / 90,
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
    series: [{}, ...series.map(seriesOptions)],
    hooks: {
      draw: [(plot) => drawLimits(plot, current())],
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

function seriesOptions({ look, steps }) {
  const colour = () => colourOf(look);
  const common = { points: { show: false }, stroke: colour };
  if (look.shape)
    return {
      ...common,
      fill: colour,
      width: 0,
      paths: (plot, at) => ({ fill: markers(look, pixels(plot, at)) }),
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
