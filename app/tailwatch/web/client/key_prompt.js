// Asks for a key: in place of a view that needs one, or over a view whose action was refused.
import { modal } from "../parts/dialog.js";
import { h } from "../shell/dom.js";
import { heldKey, holdKey } from "./key.js";

export function keyForm(refusal, close) {
  const onSubmit = (event) => {
    event.preventDefault();
    const { key, keep } = event.target.elements;
    holdKey(key.value.trim(), keep.checked);
    key.value = "";
    close?.(true);
  };
  const forget = () => {
    holdKey("");
    close(false);
  };
  return h(
    "form.stack",
    { onSubmit },
    refusal && heldKey()
      ? h("p.problem", { role: "alert" }, reason(refusal))
      : h(
          "p.muted",
          "A read key shows everything. A write key also sends data and acknowledges faults; an admin key also changes settings.",
        ),
    h(
      "label.field",
      "API key",
      h("input", {
        name: "key",
        type: "password",
        required: true,
        autocomplete: "off",
        ref: focusOnce,
        pattern: "\\s*[!-~]+\\s*",
        title: "Visible ASCII characters, with no spaces",
      }),
    ),
    h("label.check", h("input", { name: "keep", type: "checkbox" }), "Remember it on this device"),
    h(
      "div.buttons",
      close && !refusal && h("button", { type: "button", onClick: forget }, "Forget the key"),
      close && h("button", { type: "button", onClick: () => close(false) }, "Cancel"),
      h("button.primary", "Use this key"),
    ),
  );
}

/** Resolves to whether a key was entered. */
export function askForKey(refusal) {
  return modal(refusal ? "This needs another key" : "Change the key", (close) =>
    keyForm(refusal, close),
  );
}

function reason({ status, message }) {
  return status === 401
    ? "The service does not know that key."
    : `That key is not allowed to do this: ${message}.`;
}

function focusOnce(input) {
  if (input) queueMicrotask(() => input.focus());
}
