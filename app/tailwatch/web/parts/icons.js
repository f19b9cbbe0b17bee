// Every state has a shape as well as a colour.
import { h } from "../shell/dom.js";

const CIRCLE = "M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18z";
const BELL = "M4.5 17.5h15L18 15v-5a6 6 0 0 0-12 0v5zM10 21h4";
const PATHS = {
  alert: "M12 3.5 2.5 20h19zM12 10v4.5M12 17.2v.1",
  ascending: "M12 19V5M7 10l5-5 5 5",
  batch: "M12 3 4 7.5v9l8 4.5 8-4.5v-9zM4 7.5l8 4.5 8-4.5M12 12v9",
  bell: BELL,
  check: `${CIRCLE}M8 12.5l3 3 5-6`,
  clock: `${CIRCLE}M12 7v5l3 2`,
  descending: "M12 5v14M7 14l5 5 5-5",
  dot: "M12 9a3 3 0 1 0 0 6 3 3 0 0 0 0-6zM12 11v2M11 12h2",
  download: "M12 4v11M7 11l5 5 5-5M5 20h14",
  equipment:
    "M15 3.5a5.5 5.5 0 0 0-4.8 7.5l-6.4 6.4a2 2 0 0 0 2.8 2.8l6.4-6.4a5.5 5.5 0 0 0 7.5-5.8l-3.5 3-3-1-1-3z",
  eye: "M2 12s4-7 10-7 10 7 10 7-4 7-10 7S2 12 2 12zM12 9.5a2.5 2.5 0 1 0 0 5 2.5 2.5 0 0 0 0-5z",
  home: "M4 11l8-7 8 7v9h-5v-6H9v6H4z",
  info: `${CIRCLE}M12 11v5M12 7.8v.1`,
  key: "M8 11a4.5 4.5 0 1 0 0 9 4.5 4.5 0 0 0 0-9zM11.5 12.5 20 4M16.5 7.5l3 3",
  moon: "M20 14.5A8.5 8.5 0 0 1 9.5 4 8.5 8.5 0 1 0 20 14.5z",
  muted: `${BELL}M3.5 3.5l17 17`,
  pause: "M9 6v12M15 6v12",
  print: "M7 8V3.5h10V8M7 17H4V8h16v9h-3M7 13.5h10v7H7z",
  question: `${CIRCLE}M9.5 9.5a2.5 2.5 0 1 1 3.5 2.3c-.7.4-1 .9-1 1.7M12 16.8v.1`,
  search: "M10.5 4a6.5 6.5 0 1 0 0 13 6.5 6.5 0 0 0 0-13zM15.5 15.5 21 21",
  shift: "M3 17h8V7h10",
  sort: "M8 9.5l4-4 4 4M8 14.5l4 4 4-4",
  trash: "M4 7h16M9 7V4h6v3M6.5 7l1 13h9l1-13",
  unplugged: `${CIRCLE}M5.6 5.6l12.8 12.8`,
  upload: "M12 16V5M7 9l5-5 5 5M5 20h14",
  wave: "M2 12h4l3-8 5 16 3-8h5",
};

export function icon(name) {
  return h(
    "svg.icon",
    { viewBox: "0 0 24 24", "aria-hidden": "true" },
    h("path", { d: PATHS[name] }),
  );
}
