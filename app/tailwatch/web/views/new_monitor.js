// Set up a monitor, and give it its first captures.
import { ApiError, get, send } from "../client/api.js";
import { ActionForm } from "../parts/action_form.js";
import { card, heading } from "../parts/blocks.js";
import { KINDS, readingFields, uploadCaptures } from "../parts/capture_upload.js";
import {
  bearingFields,
  positionsField,
  readBearing,
  readPositions,
} from "../parts/monitor_actions.js";
import { h } from "../shell/dom.js";
import { redraw } from "../shell/live.js";
import { to } from "../shell/routes.js";
import { METHODS } from "../text/names.js";

const USES = {
  spectral_mask: "A rotating machine. It finds a new or louder line, at any nearby speed.",
  lamb_wave: "A plate with PZT transducers. It finds an echo, and says where it comes from.",
  hankel: "A building or a bridge in wind or traffic. It finds a change in the modes.",
  ar_arx: "A shaken structure. It finds rattling or lost stiffness, and the nearest sensor.",
};
const NAME = { required: true, maxLength: 128, pattern: "[^\\/]*[^\\/.\\s][^\\/]*" };
const NUMBERS = ["sample_rate", "baseline_size", "risk"];

let method = "spectral_mask";

export const title = () => "Set up a monitor";
export const isStill = true;

export async function load() {
  const [sources, defaults] = await Promise.all([
    get(["sources"], { limit: 200 }),
    get(["monitor-methods"]),
  ]);
  return { sources: sources.items.map(({ name }) => name), defaults };
}

export function draw({ sources, defaults }, { query }) {
  const field = (name, label, help, more) =>
    h("label.field", label, h("input", { name, ...more }), h("small", help));
  const number = (name, label, help, more) =>
    field(name, label, help, { type: "number", step: "any", min: 0, ...more });
  const usual = (name) => ({ placeholder: String(defaults[method][name]) });
  const choice = ([value, words]) =>
    h(
      "label.method",
      h("input", {
        type: "radio",
        name: "method",
        value,
        checked: value === method,
        onChange: () => {
          method = value;
          redraw();
        },
      }),
      h("strong", METHODS[value]),
      h("span.muted", words),
    );
  const isLamb = method === "lamb_wave";
  return [
    heading({
      title: title(),
      notes: ["A monitor learns from healthy captures of a signal, and then scores each new one."],
    }),
    h(
      ActionForm,
      {
        action: (form) => create(form, sources),
        buttons: h("button.primary", "Create the monitor"),
      },
      card(
        "What it watches",
        h(
          "div.methods",
          { role: "radiogroup", "aria-label": "Method" },
          Object.entries(USES).map(choice),
        ),
      ),
      card(
        "Its settings",
        h(
          "div.stack",
          h(
            "div.fields",
            field("source", "Source", "The machine or the structure.", {
              ...NAME,
              list: "sources",
              defaultValue: query.source,
            }),
            field("name", "Name", "What this monitor is called, as in bearing.", NAME),
            number("sample_rate", "Sample rate", "Samples a second.", { required: true }),
            number(
              "baseline_size",
              "Baseline size",
              "How many captures it learns from.",
              usual("baseline_size"),
            ),
            number("risk", "Risk", "The chance that a healthy capture alarms.", usual("risk")),
          ),
          h(
            "datalist",
            { id: "sources" },
            sources.map((value) => h("option", { value })),
          ),
          isLamb && positionsField(null),
          method === "spectral_mask" && bearingFields(null),
        ),
      ),
      card(
        "Its first captures",
        h(
          "div.stack",
          field(
            "files",
            "Files",
            `${KINDS}. They are taken in the order of their names. The baseline must be healthy, and span the usual temperatures and speeds. You can also add files later.`,
            { type: "file", multiple: true },
          ),
          h("div.stack", { key: isLamb }, readingFields({}, isLamb)),
        ),
      ),
    ),
  ];
}

async function create(form, sources) {
  const text = (key) => form.elements.namedItem(key).value.trim();
  const [source, name] = [text("source"), text("name")];
  const given = NUMBERS.filter(text).map((key) => [key, Number(text(key))]);
  const parameters = { method, ...Object.fromEntries(given) };
  if (method === "lamb_wave") parameters.positions = readPositions(text("positions"));
  if (method === "spectral_mask") parameters.bearing = readBearing(text);
  const others = sources.includes(source) ? await get(["sources", source, "monitors"]) : null;
  if (others?.items.some((other) => other.name === name)) {
    const problem = `${source} has a monitor called ${name}. Choose another name, or it would lose its baseline.`;
    throw new ApiError(409, problem, { field: "name" });
  }
  await send("PUT", ["sources", source, "monitors", name], parameters);
  uploadCaptures(source, name, form, form.elements.files.files);
  location.hash = to.monitor(source, name);
}
