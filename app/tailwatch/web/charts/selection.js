// Choosing a part of a chart by dragging across it, with a mouse or a finger.

const LEAST_PX = 8;

/** `chosen(from, to)` gets places on the horizontal axis, from 0 to 1. */
export function selectable(plot, chosen) {
  const { over } = plot;
  let start = null;
  const across = ({ clientX }) =>
    Math.min(Math.max(clientX - over.getBoundingClientRect().left, 0), over.clientWidth);
  const ends = (event) => [start, across(event)].sort((a, b) => a - b);
  const shade = (left, right) =>
    plot.setSelect({ left, width: right - left, top: 0, height: over.clientHeight }, false);
  const stop = () => {
    start = null;
    shade(0, 0);
  };
  over.classList.add("selectable");
  over.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    start = across(event);
    over.setPointerCapture(event.pointerId);
  });
  over.addEventListener("pointermove", (event) => start == null || shade(...ends(event)));
  over.addEventListener("pointercancel", stop);
  over.addEventListener("pointerup", (event) => {
    if (start == null) return;
    const [left, right] = ends(event);
    stop();
    if (right - left >= LEAST_PX) chosen(left / over.clientWidth, right / over.clientWidth);
  });
}
