// Where on the structure the echoes come from, among its transducers.
import { h } from "../shell/dom.js";
import { figure } from "../text/numbers.js";

// The drawing's longer side, in its own units, and the room around it for the axes' numbers.
const SIZE = 400;
const [LEFT, BELOW, BESIDE] = [44, 24, 8];
// Cells under this likelihood stay blank, and the others are drawn in so many shades.
const FAINTEST = 0.4;
const SHADES = 8;
const MOST_NAMED = 40;

export function damageMap({ x, y, xs, ys, map }, positions) {
  const cell = (xs.at(-1) - xs[0]) / (xs.length - 1);
  const scale = SIZE / (cell * Math.max(xs.length, ys.length));
  const [side, width, height] = [1, xs.length, ys.length].map((cells) => cells * cell * scale);
  const across = (value) => (value - xs[0]) * scale + side / 2;
  const down = (value) => height - (value - ys[0]) * scale - side / 2;

  const shades = Array(SHADES).fill("");
  map.forEach((row, at) =>
    row.forEach((value, column) => {
      if (value <= FAINTEST) return;
      const shade = Math.ceil(((value - FAINTEST) / (1 - FAINTEST)) * SHADES) - 1;
      shades[Math.min(shade, SHADES - 1)] +=
        `M${column * side} ${height - (at + 1) * side}h${side}v${side}h${-side}z`;
    }),
  );
  const transducers = Object.entries(positions);
  const [nearest] = transducers.reduce((best, one) =>
    Math.hypot(one[1][0] - x, one[1][1] - y) < Math.hypot(best[1][0] - x, best[1][1] - y)
      ? one
      : best,
  );
  const words = `The damage is near x = ${figure(x, 3)}, y = ${figure(y, 3)}. The nearest transducer is ${nearest}.`;
  const thirds = (values) => [0.1, 0.5, 0.9].map((at) => values[Math.floor(at * values.length)]);
  return h(
    "figure.damage-map.stack",
    h("figcaption", h("strong", words)),
    h(
      "svg",
      {
        role: "img",
        "aria-label": "A map of where the echoes come from",
        viewBox: `${-LEFT} ${-BESIDE} ${width + LEFT + BESIDE} ${height + BELOW + BESIDE}`,
      },
      h("rect.plate", { width, height }),
      shades.map((d, at) => h("path.echo", { d, opacity: ((at + 1) / SHADES) ** 1.5 })),
      thirds(xs).map((value) =>
        h(
          "text.tick",
          { x: across(value), y: height + 16, "text-anchor": "middle" },
          figure(value, 2),
        ),
      ),
      thirds(ys).map((value) =>
        h("text.tick", { x: -6, y: down(value) + 4, "text-anchor": "end" }, figure(value, 2)),
      ),
      transducers.map(([name, [left, up]]) => [
        h("circle.transducer", { cx: across(left), cy: down(up), r: 4 }, h("title", name)),
        transducers.length <= MOST_NAMED &&
          h("text.name", { x: across(left) + 7, y: down(up) - 5 }, name),
      ]),
      h("path.place", {
        d: `M${across(x)} ${down(y)}m-20 0h12m16 0h12m-20 -20v12m0 16v12`,
      }),
    ),
    h(
      "p.muted",
      "The cross is the likeliest place, and stronger red is likelier. Dots are transducers. Lengths are in the unit of their positions.",
    ),
  );
}
