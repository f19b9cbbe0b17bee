// Edits a draft of the settings. Only what was changed is sent, so a colleague's change survives.
import { Component, h } from "../shell/dom.js";
import { ActionForm } from "./action_form.js";
import { card } from "./blocks.js";

/** Each setting as the API's description gives it. It has `choices` if it is not a number. */
export function fieldsOf(openapi) {
  return Object.entries(openapi.components.schemas.SourceSettings.properties)
    .filter(([, schema]) => schema["x-group"])
    .map(([name, schema]) => ({
      name,
      label: schema.title,
      help: schema.description,
      group: schema["x-group"],
      choices: schema["x-choices"],
      perSource: schema["x-per-source"],
    }));
}

export class SettingsForm extends Component {
  state = this.draftOf(this.props.settings);

  draftOf(saved) {
    const overrides = saved.overrides.map((override, key) => ({
      ...this.textsOf(override),
      pattern: override.pattern,
      key,
    }));
    return { saved, general: this.textsOf(saved), overrides };
  }

  textsOf(settings) {
    const texts = this.props.fields.map(({ name }) => [name, String(settings[name] ?? "")]);
    return Object.fromEntries(texts);
  }

  changes() {
    const [before, now] = [this.draftOf(this.state.saved), this.state].map((draft) =>
      documentOf(draft, this.props.fields),
    );
    const changed = Object.entries(now).filter(
      ([name, value]) => JSON.stringify(value) !== JSON.stringify(before[name]),
    );
    return Object.fromEntries(changed);
  }

  save = async () => {
    this.setState(this.draftOf(await this.props.save(this.changes())));
    return "Saved.";
  };

  render({ fields, tryOut }, { general, overrides }) {
    const group = (name) =>
      h(
        "div.fields",
        fields.filter((field) => field.group === name).map((field) => this.input(field, general)),
      );
    const add = () =>
      this.setState({
        overrides: [...overrides, { ...this.textsOf({}), pattern: "", key: Math.random() }],
      });
    const buttons = [
      tryOut && h("button", { type: "button", onClick: () => tryOut(this.changes()) }, "Backtest…"),
      h("button.primary", "Save settings"),
    ];
    return h(
      ActionForm,
      { action: this.save, buttons },
      [...new Set(fields.map((field) => field.group))].map((name) => card(name, group(name))),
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
    const given = this.props.fields
      .filter(({ name }) => draft[name])
      .map(({ name, label }) => `${label} ${draft[name]}`);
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
          this.props.fields
            .filter((field) => !field.perSource)
            .map((field) => this.input(field, draft, prefix)),
        ),
      ),
    );
  }

  input({ name, label, help, choices }, draft, prefix = "") {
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

function documentOf({ general, overrides }, fields) {
  const values = (draft) => fields.map(({ name }) => [name, valueOf(draft[name].trim())]);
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
