// Takes dropped or chosen files, and gives the account of each.
import { send } from "../client/api.js";
import { h } from "../shell/dom.js";
import { redraw, refresh } from "../shell/live.js";
import { to } from "../shell/routes.js";
import { icon } from "./icons.js";
import { account, failedParts } from "./upload_account.js";

const OPTIONS = [
  ["product", "Product", "as in the file"],
  ["timezone", "Time zone", "UTC"],
  ["decimal", "Decimal mark", "point or comma"],
  ["date_order", "Date order", "dmy, mdy or ymd"],
  ["column", "Columns", "test=Name; value=Reading"],
  ["sheet", "Sheet", "name or number"],
];

// Kept here because the first file turns the empty overview into another view.
const typed = { source: "tester-1" };
const uploads = [];
let queue = Promise.resolve();
let hovering = false;

// A file dropped beside the target would replace the dashboard with itself.
for (const type of ["dragover", "drop"]) {
  addEventListener(
    type,
    (event) => event.dataTransfer.types.includes("Files") && event.preventDefault(),
  );
}

export function uploadForm(sources) {
  const field = (name, label, more) =>
    h(
      "label.field",
      label,
      h("input", {
        name,
        defaultValue: typed[name],
        onInput: ({ target }) => (typed[name] = target.value),
        ...more,
      }),
    );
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
    field("source", "Source: the tester that the file is from", {
      required: true,
      maxLength: 128,
      pattern: "[^\\/]*[^\\/.\\s][^\\/]*",
      title: "A name with no slash",
      list: "sources",
    }),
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
      h("span.muted", "CSV, xlsx, STDF, i3070, OpenHTF or JSON, gzipped or not"),
      h("input.unseen", { type: "file", multiple: true, onChange }),
    ),
    h(
      "details",
      h("summary", "Reading options"),
      h(
        "div.fields",
        OPTIONS.map(([name, label, placeholder]) => field(name, label, { placeholder })),
      ),
    ),
    h("ul.uploads", { "aria-live": "polite" }, uploads.map(account)),
  );
}

function take(form, files) {
  if (form.reportValidity() && files.length) {
    const query = Object.fromEntries(OPTIONS.map(([name]) => [name, typed[name]?.trim() || null]));
    query.column = query.column
      ?.split(";")
      .map((pair) => pair.trim())
      .filter(Boolean);
    for (const file of files) {
      const upload = { key: uploads.length, name: file.name, source: typed.source.trim() };
      uploads.unshift(upload);
      // One at a time, because verdicts depend on the order of values.
      queue = queue.then(() => post(upload, file, query));
    }
    location.hash = to.send();
  }
  redraw();
}

async function post(upload, file, query) {
  try {
    const receipt = await send("POST", ["sources", upload.source, "measurements"], file, query);
    // The file is taken whether or not its parts can be read back.
    upload.failed = await failedParts(upload.source, receipt).catch(() => []);
    upload.receipt = receipt;
  } catch (error) {
    upload.error = error;
  }
  refresh();
}
