// Takes dropped or chosen files. Each is shown as it was read, and is sent only once confirmed.
import { send } from "../client/api.js";
import { h } from "../shell/dom.js";
import { redraw, refresh } from "../shell/live.js";
import { to } from "../shell/routes.js";
import { counted } from "../text/numbers.js";
import { card } from "./blocks.js";
import { icon } from "./icons.js";
import { account, failedParts } from "./upload_account.js";
import { asQuery } from "./upload_choices.js";
import { previewOf } from "./upload_preview.js";

// Kept here because the first file turns the empty overview into another view.
let source = "tester-1";
let uploads = [];
let [taken, hovering] = [0, false];
// One request at a time, because verdicts depend on the order of values.
let queue = Promise.resolve();

// A file dropped beside the target would replace the dashboard with itself.
for (const type of ["dragover", "drop"]) {
  addEventListener(
    type,
    (event) => event.dataTransfer.types.includes("Files") && event.preventDefault(),
  );
}

export function uploadForm(sources) {
  const hover = (now) => () => {
    hovering = now;
    redraw();
  };
  const onDrop = (event) => {
    hovering = false;
    take(event.currentTarget.form, event.dataTransfer.files);
  };
  const onChange = ({ target }) => {
    take(target.form, target.files);
    target.value = "";
  };
  return h(
    "form.stack",
    { onSubmit: (event) => event.preventDefault() },
    h(
      "label.field",
      "Source: the tester that the file is from",
      h("input", {
        name: "source",
        defaultValue: source,
        onInput: ({ target }) => (source = target.value),
        required: true,
        maxLength: 128,
        pattern: "[^\\/]*[^\\/.\\s][^\\/]*",
        title: "A name with no slash",
        list: "sources",
      }),
    ),
    h(
      "datalist",
      { id: "sources" },
      sources.map(({ name }) => h("option", { value: name })),
    ),
    h(
      "label.drop",
      { class: hovering && "over", onDragOver: hover(true), onDragLeave: hover(false), onDrop },
      icon("upload"),
      h("strong", "Drop files here, or choose them"),
      h(
        "span.muted",
        "A tester's log, a table or a workbook. You see it as read before it is sent.",
      ),
      h("input.unseen", { type: "file", multiple: true, onChange }),
    ),
  );
}

export function uploadList() {
  if (!uploads.length) return null;
  const ready = uploads.filter(canBeSent).sort(byTimeOfTest);
  const first = uploads.find((upload) => upload.preview && !upload.isConfirmed);
  const item = (upload) =>
    upload.preview && !upload.isConfirmed
      ? previewOf(upload, actionsOn(upload), upload === first)
      : account(upload);
  return card(
    "Your files",
    h("ul.uploads", { "aria-live": "polite" }, uploads.map(item)),
    ready.length > 1 &&
      h(
        "button",
        { onClick: () => ready.forEach(confirm) },
        `Send all ${counted(ready.length, "file")}`,
      ),
  );
}

function take(form, files) {
  if (form.reportValidity() && files.length) {
    const added = [...files].map((file) => ({ key: taken++, file, source: source.trim() }));
    uploads = [...added, ...uploads];
    added.forEach(look);
    location.hash = to.send();
  }
  redraw();
}

function actionsOn(upload) {
  return {
    canSend: canBeSent(upload),
    choose(choices) {
      Object.assign(upload, { choices, isSaved: false });
      look(upload);
    },
    send: () => confirm(upload),
    save: () => saveChoices(upload, upload.choices),
    forget: () => saveChoices(upload, {}),
    retry: () => look(upload),
    discard() {
      uploads = uploads.filter((other) => other !== upload);
      redraw();
    },
  };
}

function canBeSent({ preview, busy, error, isConfirmed }) {
  return (
    Boolean(preview) && !(preview.problem || preview.was_taken || busy || error || isConfirmed)
  );
}

/** As `tailwatch send` orders a folder: those with no time come last. */
function byTimeOfTest(one, other) {
  const [first, second] = [one, other].map(
    ({ preview }) => Date.parse(preview.first_time) || Infinity,
  );
  return first - second || one.key - other.key;
}

function inTurn(upload, action) {
  upload.busy = (upload.busy ?? 0) + 1;
  redraw();
  queue = queue.then(async () => {
    upload.error = await action().then(
      () => null,
      (error) => error,
    );
    upload.busy -= 1;
    redraw();
  });
}

function post(upload, route) {
  const query = { ...asQuery(upload.choices), as_file: true };
  return send("POST", ["sources", upload.source, route], upload.file, query);
}

function look(upload) {
  inTurn(upload, async () => (upload.preview = await post(upload, "preview")));
}

/** Other files that wait for the source are then read anew, since they would be sent so. */
function saveChoices(upload, { lot, ...lasting }) {
  inTurn(upload, async () => {
    await send("PUT", ["sources", upload.source, "reading"], lasting);
    upload.isSaved = true;
    uploads
      .filter((one) => one.source === upload.source && !one.isConfirmed && !one.choices)
      .forEach(look);
  });
}

function confirm(upload) {
  upload.isConfirmed = true;
  inTurn(upload, async () => {
    const receipt = await post(upload, "measurements");
    // The file is taken whether or not its parts can be read back.
    upload.failed = await failedParts(upload.source, receipt).catch(() => []);
    upload.receipt = receipt;
    refresh();
  });
}
