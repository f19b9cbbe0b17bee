// Who has seen a fault or an incident, and what they noted.
import { h } from "../shell/dom.js";
import { when } from "./blocks.js";

export function remark(seen) {
  return (
    seen &&
    h(
      "p.remark",
      h("b", "Acknowledged ", seen.by && ["by ", h("bdi", seen.by), ", "], when(seen.time)),
      seen.note && `: ${seen.note}`,
    )
  );
}

export function acknowledgementFields(seen) {
  return [
    h(
      "label.field",
      "Your name",
      h("input", { name: "by", autocomplete: "name", defaultValue: seen?.by }),
    ),
    h(
      "label.field",
      "Note",
      h("textarea", { name: "note", rows: 3, maxLength: 4000, defaultValue: seen?.note }),
    ),
  ];
}
