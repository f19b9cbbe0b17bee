// Edits a draft of the settings. Only what was changed is sent, so a colleague's change survives.
import { Component, h } from "../shell/dom.js";
import { ActionForm } from "./action_form.js";
import { card } from "./blocks.js";

// Each is [name, label, help, the choices if it is not a number].
const ALARMS = [
  ["risk", "Risk", "The chance that a healthy value alarms, per side. Lower it for fewer alarms."],
  ["sides", "Sides", "Which tails are watched.", { both: "Both", upper: "Upper", lower: "Lower" }],
  [
    "calibration_size",
    "Calibration size",
    "Values that a stream learns from before it judges any.",
  ],
  ["drift_window", "Drift window", "Above 0, thresholds follow the mean of so many values."],
  ["min_deviation", "Least deviation", "A value this close to the centre never alarms."],
  [
    "hold_thresholds",
    "After a lasting shift",
    "Hold them where a shift means damage.",
    { false: "Learn the new level", true: "Hold the thresholds" },
  ],
  ["level", "Peak level", "The quantile where the tail starts. Empty suits it to the risk."],
  ["max_peaks", "Peaks kept", "More give steadier thresholds and a longer memory."],
];
const FAULTS = [
  ["cpk_target", "Cpk target", "A cluster below this is a fault."],
  ["window_size", "Window size", "How many of the last values a diagnosis looks at."],
  ["min_cluster_size", "Smallest cluster", "Fewer values than this count as stray boards."],
];
const FIELDS = [...ALARMS, ...FAULTS];

export class SettingsForm extends Component {
  state = this.draftOf(this.props.settings);

  draftOf(saved) {
    const overrides = saved.overrides.map((override, key) => ({
      ...textsOf(override),
      pattern: override.pattern,
      key,
    }));
    return { saved, general: textsOf(saved), overrides };
  }

  save = async () => {
    const [before, now] = [this.draftOf(this.state.saved), this.state].map(documentOf);
    const changed = Object.entries(now).filter(
      ([name, value]) => JSON.stringify(value) !== JSON.stringify(before[name]),
    );
    this.setState(this.draftOf(await this.props.save(Object.fromEntries(changed))));
    return "Saved.";
  };

  render(_, { general, overrides }) {
    const group = (fields) =>
      h(
        "div.fields",
        fields.map((field) => this.input(field, general)),
      );
    const add = () =>
      this.setState({
        overrides: [...overrides, { ...textsOf({}), pattern: "", key: Math.random() }],
      });
    return h(
      ActionForm,
      { action: this.save, buttons: h("button.primary", "Save settings") },
      card("Alarms", group(ALARMS)),
      card("Faults", group(FAULTS)),
      card(
        "Overrides",
        h(
          "div.stack",
          h(
            "p.muted",
            "The first pattern that fits a test's name holds for it: * is any text and ? is one character. An empty field keeps the setting above.",
          ),
          overrides.map((override, at) => this.override(override, `overrides[${at}].`)),
        ),
        h("button", { type: "button", onClick: add }, "Add an override"),
      ),
    );
  }

  override(draft, prefix) {
    const remove = () =>
      this.setState({ overrides: this.state.overrides.filter((other) => other !== draft) });
    const given = FIELDS.filter(([name]) => draft[name]).map(
      ([name, label]) => `${label} ${draft[name]}`,
    );
    return h(
      "div.override",
      { key: draft.key },
      h(
        "div.toolbar",
        h(
          "label.field",
          "Tests named",
          h("input", {
            ...this.bound(draft, "pattern", prefix),
            required: true,
            placeholder: "C*",
          }),
        ),
        h("button", { type: "button", onClick: remove }, "Remove"),
      ),
      h(
        "details",
        h("summary", given.join(" · ") || "Choose its settings"),
        h(
          "div.fields",
          FIELDS.map((field) => this.input(field, draft, prefix)),
        ),
      ),
    );
  }

  input([name, label, help, choices], draft, prefix = "") {
    const bound = this.bound(draft, name, prefix);
    const options = Object.entries({ ...(prefix && { "": "As above" }), ...choices });
    return h(
      "label.field",
      h("span", label, " ", h("code", name)),
      choices
        ? h(
            "select",
            bound,
            options.map(([value, text]) => h("option", { value }, text)),
          )
        : h("input", {
            ...bound,
            autocomplete: "off",
            placeholder: prefix ? this.state.general[name] : "default",
          }),
      !prefix && h("small", help),
    );
  }

  bound(draft, name, prefix) {
    const onInput = ({ target }) => {
      draft[name] = target.value;
      this.forceUpdate();
    };
    return { name: prefix + name, value: draft[name], onInput };
  }
}

function textsOf(settings) {
  return Object.fromEntries(FIELDS.map(([name]) => [name, String(settings[name] ?? "")]));
}

function documentOf({ general, overrides }) {
  const values = (draft) => FIELDS.map(([name]) => [name, valueOf(draft[name].trim())]);
  const override = (draft) => ({
    pattern: draft.pattern,
    ...Object.fromEntries(values(draft).filter(([, value]) => value !== null)),
  });
  return { ...Object.fromEntries(values(general)), overrides: overrides.map(override) };
}

// What is not a number goes as text, and the service says what it expected.
function valueOf(text) {
  if (!text) return null;
  if (text === "true" || text === "false") return text === "true";
  return Number.isFinite(Number(text)) ? Number(text) : text;
}
