// A period's two fields, in the reader's own time zone.
import { h } from "../shell/dom.js";

/** `more` are properties of both inputs. */
export function periodFields(more = () => ({})) {
  const field = (label, name, help) =>
    h(
      "label.field",
      label,
      h("input", { type: "datetime-local", name, max: "9999-12-31T23:59", ...more(name) }),
      h("small", help),
    );
  return [
    field("From", "since", "Empty is from the first value."),
    field("Until", "until", "Empty is until now."),
  ];
}

/** What was typed in them, as the API takes it. */
export function periodOf({ since, until }) {
  const iso = (typed) => (Date.parse(typed) ? new Date(typed).toISOString() : undefined);
  return { since: iso(since), until: iso(until) };
}
