// Dialogs live outside the view, so a refresh cannot touch what is typed in them.
import { draw, h } from "../shell/dom.js";
import { ActionForm } from "./action_form.js";

let opened = 0;

/** `content` gets a function that closes the dialog. Resolves to its argument; Escape is false. */
export function modal(title, content) {
  const dialog = document.body.appendChild(document.createElement("dialog"));
  const id = `dialog-${++opened}`;
  dialog.setAttribute("aria-labelledby", id);
  draw([h("h2", { id }, title), content((done) => dialog.close(done ? "done" : ""))], dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      draw(null, dialog);
      dialog.remove();
      resolve(dialog.returnValue === "done");
    });
  });
}

/** Runs `action` with the form's values once confirmed, and stays open to show a refusal. */
export function confirmAction({ title, body, verb, danger = false, action }) {
  // It is about the view that it was opened on, and must not outlast it when the user goes back.
  const leave = () => document.querySelector("dialog:modal")?.close();
  addEventListener("popstate", leave);
  return modal(title, (close) =>
    h(
      ActionForm,
      {
        action: (form) => action(Object.fromEntries(new FormData(form))).then(() => close(true)),
        buttons: [
          h("button", { type: "button", onClick: () => close(false) }, "Cancel"),
          h("button", { class: danger ? "danger" : "primary" }, verb),
        ],
      },
      body,
    ),
  ).finally(() => removeEventListener("popstate", leave));
}

export function tell(title, text) {
  return modal(title, (close) =>
    h(
      "div.stack",
      h("p", text),
      h("div.buttons", h("button", { onClick: () => close(true) }, "Close")),
    ),
  );
}
