// Each path's latest score over its threshold, by actuator and sensor.
import { h } from "../shell/dom.js";
import { byName } from "../text/names.js";
import { figure } from "../text/numbers.js";

const ENDS = /^(.+?)\s*(?:->|[-–>→_:,/])\s*(.+)$/;
const MOST_NUMBERED = 12;
const MOST_ENDS = 64;
const LEVELS = [
  [2, "severe", "▲", "Over twice the threshold"],
  [1, "over", "△", "Past the threshold"],
  [-Infinity, "calm", "", "Healthy"],
];
const UNJUDGED = [null, "unjudged", "?", "Not judged"];
const MOVES = { ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowUp: [-1, 0], ArrowDown: [1, 0] };

/** Null while the path calibrates, and if its latest capture was not judged. */
export function ratioOf({ state, status, last_value: score, thresholds }) {
  return state === "monitoring" && !status && score != null && thresholds.upper
    ? score / thresholds.upper
    : null;
}

export function ratioText(ratio) {
  if (ratio >= 999.5) return ratio < 1e6 ? `${figure(ratio / 1000, 2)}k` : figure(ratio, 1);
  return ratio >= 10 ? ratio.toFixed(0) : ratio.toFixed(2);
}

/** Null unless the paths are named like "1-8". */
export function pathMatrix(paths, chosen, choose) {
  const ends = paths.map(({ position }) => position.match(ENDS)?.slice(1));
  if (!ends.every(Boolean)) return null;
  const [actuators, sensors] = [0, 1].map((end) =>
    [...new Set(ends.map((pair) => pair[end]))].sort(byName),
  );
  const found = new Map(ends.map((pair, at) => [JSON.stringify(pair), paths[at]]));
  if (found.size < paths.length || Math.max(actuators.length, sensors.length) > MOST_ENDS)
    return null;
  const dense = sensors.length > MOST_NUMBERED;
  const row = (actuator) =>
    h(
      "tr",
      { key: actuator },
      h("th", { scope: "row" }, actuator),
      sensors.map((sensor) => {
        const path = found.get(JSON.stringify([actuator, sensor]));
        return h("td", { key: sensor }, path && cell(path, path.id === chosen.id, dense, choose));
      }),
    );
  return h(
    "div.stack",
    h(
      "div.scrolls",
      h(
        "table.matrix",
        { class: dense && "dense", onKeyDown: move },
        h("caption", "Latest score ÷ threshold. Rows send and columns receive."),
        h(
          "thead",
          h(
            "tr",
            h("td"),
            sensors.map((sensor) => h("th", { scope: "col" }, sensor)),
          ),
        ),
        h("tbody", actuators.map(row)),
      ),
    ),
    h(
      "ul.legend",
      [...LEVELS, ...(paths.some(({ status }) => status) ? [UNJUDGED] : [])].map(
        ([, look, mark, name]) => h("li", h("span.cell", { class: look }, mark), name),
      ),
    ),
  );
}

function cell(path, isChosen, dense, choose) {
  const ratio = ratioOf(path);
  const unscored = path.status ? UNJUDGED : [null, "waiting", "…", "No score yet"];
  const [, look, mark, words] = ratio == null ? unscored : LEVELS.find(([least]) => ratio > least);
  const label = `Path ${path.position}: ${ratio == null ? words.toLowerCase() : `${ratioText(ratio)} times its threshold`}`;
  return h(
    "button.cell",
    {
      class: look,
      title: label,
      "aria-label": label,
      "aria-pressed": isChosen,
      // One stop for Tab; the arrow keys move within.
      tabIndex: isChosen ? 0 : -1,
      onClick: () => choose(path),
    },
    dense || ratio == null ? mark : `${mark} ${ratioText(ratio)}`.trim(),
  );
}

function move(event) {
  const from = event.target.closest("td");
  if (!from || !Object.hasOwn(MOVES, event.key)) return;
  event.preventDefault();
  const [down, right] = MOVES[event.key];
  for (let far = 1; ; far++) {
    const next =
      event.currentTarget.rows[from.parentElement.rowIndex + far * down]?.cells[
        from.cellIndex + far * right
      ];
    const button = next?.querySelector("button");
    if (!next || button) return button?.focus();
  }
}
