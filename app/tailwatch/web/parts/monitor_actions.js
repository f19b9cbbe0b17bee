// What can be changed about a monitor without costing it its baseline, and deleting it.
import { ApiError, send } from "../client/api.js";
import { h } from "../shell/dom.js";
import { refresh } from "../shell/live.js";
import { to } from "../shell/routes.js";
import { confirmAction } from "./dialog.js";

const LEARNED = ["name", "state", "paths", "smallest_change", "warnings", "statuses", "location"];
const BEARING = [
  ["balls", "Balls or rollers"],
  ["ball_diameter", "Their diameter", "in any unit"],
  ["pitch_diameter", "Pitch diameter", "in the same unit"],
  ["contact_angle", "Contact angle", "0 degrees"],
  ["rpm", "Speed in the baseline, rpm", "each capture's own"],
];

/** What a PUT takes, out of what a GET gives. */
export function parametersOf(monitor) {
  return Object.fromEntries(Object.entries(monitor).filter(([key]) => !LEARNED.includes(key)));
}

export function positionsField(positions) {
  const lines = Object.entries(positions ?? {}).map(([name, place]) => [name, ...place].join(" "));
  return h(
    "label.field",
    "Transducer positions",
    h("textarea", {
      name: "positions",
      rows: 5,
      defaultValue: lines.join("\n"),
      placeholder: "1 0.20 0.15\n2 0.80 0.15\n3 0.50 0.70",
    }),
    h("small", "A line for each: its name, x and y, in any unit. With these, damage gets a map."),
  );
}

/** Lines as typed, or as pasted from a spreadsheet. Null if there are none. */
export function readPositions(text) {
  const places = new Map();
  for (const line of text.split("\n").filter((one) => one.trim())) {
    let cells = line.trim().split(/\s*[;\t]\s*|,?\s+/);
    if (cells.length < 3) cells = line.trim().split(",");
    const place = cells.splice(-2).map((cell) => Number(cell.replace(",", ".") || NaN));
    const name = cells.join(" ");
    if (!name || places.has(name) || !place.every(Number.isFinite)) {
      const problem = `Expected a new transducer's name, x and y, got "${line.trim()}".`;
      throw new ApiError(422, problem, { field: "positions" });
    }
    places.set(name, place);
  }
  return places.size ? Object.fromEntries(places) : null;
}

export function bearingFields(bearing) {
  const field = ([name, label, placeholder]) =>
    h(
      "label.field",
      label,
      h("input", {
        name,
        type: "number",
        min: 0,
        step: "any",
        placeholder,
        defaultValue: bearing?.[name],
      }),
    );
  return h(
    "details",
    { open: Boolean(bearing) },
    h("summary", "Bearing"),
    h("p.muted", "With its geometry and speed, an alarm names the part that has a flaw."),
    h("div.fields", BEARING.map(field)),
  );
}

/** `typed` gives a field's text by its name. Null if they are all empty. */
export function readBearing(typed) {
  const given = BEARING.map(([name]) => name).filter(typed);
  return given.length ? Object.fromEntries(given.map((name) => [name, Number(typed(name))])) : null;
}

export function adjustButton(source, monitor) {
  const [isLamb, isMask] = ["lamb_wave", "spectral_mask"].map((one) => monitor.method === one);
  const action = async ({ threshold, positions, ...typed }) => {
    const change = { threshold: threshold === "" ? null : Number(threshold) };
    if (isLamb) change.positions = readPositions(positions);
    if (isMask) change.bearing = readBearing((name) => typed[name]);
    const address = ["sources", source, "monitors", monitor.name];
    await send("PUT", address, { ...parametersOf(monitor), ...change });
    refresh();
  };
  const body = [
    h("p", "The monitor keeps its baseline."),
    h(
      "label.field",
      "Threshold",
      h("input", {
        name: "threshold",
        type: "number",
        min: 0,
        step: "any",
        defaultValue: monitor.threshold ?? "",
        placeholder: "the learned one",
      }),
      h(
        "small",
        "A score above it is an alarm, on every path. Leave it empty for the learned one.",
      ),
    ),
    isLamb && positionsField(monitor.positions),
    isMask && bearingFields(monitor.bearing),
  ];
  const title = `Adjust ${monitor.name}`;
  return h(
    "button",
    { onClick: () => confirmAction({ title, body, verb: "Save", action }) },
    "Adjust…",
  );
}

export function deleteButton(source, { name }) {
  const onClick = () =>
    confirmAction({
      title: `Delete ${name}?`,
      body: h("p", "Its baselines and scores go, and its incidents close. This cannot be undone."),
      verb: "Delete",
      danger: true,
      action: async () => {
        await send("DELETE", ["sources", source, "monitors", name]);
        location.hash = to.source(source);
      },
    });
  return h("button", { onClick }, "Delete…");
}
