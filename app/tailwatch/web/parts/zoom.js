// Which of a stream's values are shown. It is kept in the address, so Back undoes a zoom.
import { h } from "../shell/dom.js";

const FEWEST = 10;
const FACTOR = 4;
const LEAST_AROUND = 50;

/** The address counts values from 1, as the page does. */
export function zoomOf({ from, to }) {
  return [from, to].map((text) => (/^[1-9]\d{0,14}$/.test(text) ? Number(text) - 1 : undefined));
}

/** The address of these values, moved or widened so that they are there. */
export function zoomed({ route }, { total }, from, to) {
  const size = Math.min(Math.max(Math.round(to - from) + 1, FEWEST), total);
  const start = Math.min(Math.max(Math.round((from + to + 1 - size) / 2), 0), total - size);
  return route.with(
    size < total ? { from: start + 1, to: start + size } : { from: null, to: null },
  );
}

export function zoomBar(context, stretch, lots) {
  const { from, to, total, life } = stretch;
  const size = to - from + 1;
  const go = (...ends) => (location.hash = zoomed(context, stretch, ...ends));
  const button = (name, isPossible, start, end) =>
    h(
      "button",
      { "aria-disabled": !isPossible, onClick: () => isPossible && go(start, end) },
      name,
    );
  const wider = (by) => [from - (size * (by - 1)) / 2, to + (size * (by - 1)) / 2];
  // A lot that came back later ends further on than its count says.
  const endOf = ({ lot, number, count }) =>
    Math.max(number + count - 1, life.items.findLast((point) => point.lot === lot)?.number ?? 0);
  const onChange = ({ target }) => {
    go(lots[target.value].number, endOf(lots[target.value]));
    target.value = "";
  };
  return h(
    "div.toolbar.zoom",
    button("Zoom in", size > FEWEST, ...wider(1 / FACTOR)),
    button("Zoom out", size < total, ...wider(FACTOR)),
    button("Earlier", from > 0, from - size / 2, to - size / 2),
    button("Later", to < total - 1, from + size / 2, to + size / 2),
    button("Show all", size < total, 0, total - 1),
    lots.length > 0 &&
      h(
        "select",
        { "aria-label": "Go to a lot", onChange },
        h("option", { value: "", hidden: true }, "Lot…"),
        lots.map(({ lot }, value) => h("option", { value }, lot)).reverse(),
      ),
  );
}

/** An incident, with as much again on each side. */
export function around({ began, ended }, total) {
  const room = Math.max((ended ?? total) - began, LEAST_AROUND);
  return [Math.max(began - room, 0), Math.min((ended ?? total) + room, total) - 1];
}
