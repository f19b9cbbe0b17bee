// Histograms one above another on the same axis, so that groups are compared at a glance.
import { h } from "../shell/dom.js";
import { count, counted } from "../text/numbers.js";
import { extent, linearAxis } from "./axis.js";
import { LOOKS, swatch } from "./marks.js";

const WIDTH = 1000;
const MARGIN = 0.05;
// Even one value among thousands must be seen.
const LEAST_BAR = 0.05;

/** Takes the service's histogram. Each of its `items` has a `label`, and `note` says what they are. */
export function spreadsChart({ edges, items, note, lower, upper, unit }, withLimits) {
  const [low, high] = extent(
    items.flatMap(({ counts }) =>
      [counts.findIndex(Boolean), counts.findLastIndex(Boolean)].filter((at) => at >= 0),
    ),
  );
  const bounds = [edges[low] ?? edges[0], edges[high + 1] ?? edges.at(-1)];
  const [from, to] = extent([
    ...bounds,
    ...(withLimits ? [lower, upper] : []).filter((one) => one != null),
  ]);
  const axis = linearAxis(from - MARGIN * (to - from), to + MARGIN * (to - from), { unit });
  const x = (value) => WIDTH * axis.place(value);
  const limits = [lower, upper].filter((one) => one != null && x(one) >= 0 && x(one) <= WIDTH);
  const isOutside = (at) => edges[at + 1] < (lower ?? -Infinity) || edges[at] > (upper ?? Infinity);
  const ticks = axis.ticks(innerWidth > 700 ? 8 : 4);
  const lines = (values) => values.map((value) => `M${x(value)} 0v1`).join("");
  const row = ({ label, count: total, counts, below, above }) => {
    const tallest = Math.max(...counts);
    const bar = (height, at) =>
      `M${x(edges[at])} 1v${-Math.max((0.92 * height) / tallest, LEAST_BAR)}H${x(edges[at + 1])}V1z`;
    const bars = (outside) =>
      counts.map((size, at) => (size && isOutside(at) === outside ? bar(size, at) : "")).join("");
    const beyond = [below && `${count(below)} far below`, above && `${count(above)} far above`];
    return h(
      "li",
      h(
        "p",
        h("b", label),
        h("small", [counted(total, "value"), ...beyond].filter(Boolean).join(", ")),
      ),
      h(
        "svg",
        {
          viewBox: `0 0 ${WIDTH} 1`,
          preserveAspectRatio: "none",
          role: "img",
          "aria-label": `Histogram of ${label}, with its peak at ${axis.text(edges[counts.indexOf(tallest)])}`,
        },
        h("path.ruled", { d: lines(ticks.map(([value]) => value)) }),
        h("path", { d: bars(false), fill: "var(--series)" }),
        h("path", { d: bars(true), fill: "var(--bad)" }),
        h("path.limit", { d: lines(limits) }),
      ),
    );
  };
  return h(
    "figure.chart.spreads",
    { class: items.length <= 4 && "few" },
    h(
      "div.caption",
      h("span", `${note} Each is drawn to its own height.`),
      limits.length > 0 && h("ul.legend", h("li", swatch(LOOKS.limit), "Latest limits")),
    ),
    h("ul.tall", { tabIndex: 0, "aria-label": "Histograms" }, [
      items.map(row),
      h(
        "li.ticks",
        { "aria-hidden": "true" },
        h("p", axis.unit ? `Value (${axis.unit})` : "Value"),
        h(
          "div",
          ticks.map(([value, text]) =>
            h("span", { style: { left: `${100 * axis.place(value)}%` } }, text),
          ),
        ),
      ),
    ]),
  );
}
