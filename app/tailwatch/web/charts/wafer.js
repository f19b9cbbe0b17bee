// A wafer's dies, with those that failed and those that stood out.
import { h } from "../shell/dom.js";
import { count } from "../text/numbers.js";
import { extent } from "./axis.js";
import { swatch } from "./marks.js";

// The drawing's side in its own units, and the room around it for a ring at the edge.
const [SIZE, AROUND] = [400, 12];
const KINDS = [
  ["passed", "Passed", "range"],
  ["failed", "Failed", "limit"],
  ["outliers", "Outliers", "bad"],
];

/** `ranks` has the place in the list of each die, by "x,y". */
export function waferMap(wafer, ranks) {
  const dies = KINDS.flatMap(([kind]) => wafer[kind]);
  const [[left, right], [top, bottom]] = [0, 1].map((at) => extent(dies.map((die) => die[at])));
  // A wafer is round, so its dies are drawn as wide and as tall as makes it so.
  const [wide, tall] = [SIZE / (right - left + 1), SIZE / (bottom - top + 1)];
  const corner = ([x, y]) => [(x - left) * wide, (y - top) * tall];
  const box = (die) => `M${corner(die)}h${0.9 * wide}v${0.9 * tall}h${-0.9 * wide}z`;
  const ring = (die) => {
    const [x, y] = corner(die).map((start, at) => start + 0.45 * (at ? tall : wide));
    const isLeft = x < SIZE / 2;
    return [
      h("circle.ring", { cx: x, cy: y, r: 9 }, h("title", `Die (${die.join(", ")})`)),
      h(
        "text",
        { x: x + (isLeft ? 12 : -12), y: y + 4, "text-anchor": isLeft ? "start" : "end" },
        ranks.get(String(die)),
      ),
    ];
  };
  const side = SIZE + 2 * AROUND;
  return h(
    "figure.chart.wafer",
    h(
      "div.caption",
      h("h3", wafer.name ? `Wafer ${wafer.name}` : "Dies"),
      h(
        "ul.legend",
        KINDS.map(([kind, name, colour]) =>
          h("li", swatch({ colour, shape: "square" }), `${name}: ${count(wafer[kind].length)}`),
        ),
      ),
    ),
    h(
      "svg.map",
      {
        role: "img",
        "aria-label": `Map of wafer ${wafer.name}`,
        viewBox: `${-AROUND} ${-AROUND} ${side} ${side}`,
      },
      KINDS.map(([kind, , colour]) =>
        h("path", { class: kind, fill: `var(--${colour})`, d: wafer[kind].map(box).join("") }),
      ),
      wafer.outliers.map(ring),
    ),
    h("figcaption", `x is ${left} to ${right} from the left, and y is ${top} to ${bottom} from the top`),
  );
}
