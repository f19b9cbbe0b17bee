// How a series looks, on the canvas and in a legend. A look has a colour, and a shape, dash or bar.
import { h } from "../shell/dom.js";

const SHAPES = {
  circle: "M-1 0a1 1 0 1 0 2 0a1 1 0 1 0-2 0z",
  square: "M-.9-.9h1.8v1.8h-1.8z",
  triangle: "M0-1.3 1.25 1h-2.5z",
  diamond: "M0-1.3 1.3 0 0 1.3-1.3 0z",
  wedge: "M0 1.3 1.25-1h-2.5z",
  dash: "M-1.2-.2h2.4v.4h-2.4z",
  cross: "M-.4-1.2h.8v.8h.8v.8h-.8v.8h-.8v-.8h-.8v-.8h.8z",
};

export const LOOKS = {
  value: { colour: "series", dash: [], width: 1.25 },
  threshold: { colour: "threshold", dash: [6, 4], width: 1.5 },
  limit: { colour: "limit", dash: [], width: 1.5 },
  level: { colour: "sound-2", dash: [], width: 2 },
  passed: { colour: "threshold", shape: "dash", size: 4.5 },
  onset: { colour: "text", isBold: true },
  boundary: { colour: "faint" },
  guide: { colour: "muted", dash: [], width: 1 },
  point: { colour: "series", shape: "circle", size: 2.6 },
  alarm: { colour: "bad", shape: "diamond", size: 4.5 },
  failure: { colour: "bad", shape: "cross", size: 4.5 },
};

export function colourOf({ colour }) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${colour}`);
}

/** One path with the look's shape at each [x, y], in canvas pixels. */
export function markers({ shape, size }, points) {
  const [path, one, scale] = [new Path2D(), new Path2D(SHAPES[shape]), size * devicePixelRatio];
  for (const [x, y] of points) path.addPath(one, { a: scale, d: scale, e: x, f: y });
  return path;
}

export function swatch({ colour, edge, bar, shape = bar && "square", dash }) {
  const paint = `var(--${colour})`;
  const outline = edge && { stroke: `var(--${edge})`, "stroke-width": 0.3 };
  return h(
    "svg.swatch",
    { viewBox: "-10 -6 20 12", "aria-hidden": "true" },
    shape
      ? h("path", { d: SHAPES[shape], transform: "scale(4.2)", fill: paint, ...outline })
      : h("path", {
          d: "M-10 0h20",
          stroke: paint,
          "stroke-width": 2,
          "stroke-dasharray": dash.join(" ") || null,
        }),
  );
}
