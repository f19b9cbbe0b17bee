// Takes files of captures for a monitor, and says what became of each.
import { send } from "../client/api.js";
import { h } from "../shell/dom.js";
import { redraw, refresh } from "../shell/live.js";
import { byName } from "../text/names.js";
import { count, counted } from "../text/numbers.js";
import { badge } from "./blocks.js";
import { icon } from "./icons.js";

export const KINDS = "CSV, text, WAV, .npy, .npz, .mat, HDF5, TDMS or UFF";
export const UNJUDGED = { sensor: "Sensor failed", conditions: "Outside the baseline" };

const WHOLE = { type: "number", min: 1, step: 1 };
const OPTIONS = [
  ["split", "Samples in each capture", { ...WHOLE, placeholder: "the whole file" }],
  ["channel", "Channels", { placeholder: "all; or 1; 3; or names" }],
  ["path", "Sensor or path", { placeholder: "as in 1-8" }],
  ["condition", "Operating condition", { placeholder: "each has its own baseline" }],
  ["speed", "Speed", { type: "number", min: 0, step: "any", placeholder: "from the signal" }],
  ["crop", "Samples to keep", { placeholder: "as in 100:2100" }],
  ["decimate", "Divide the sample rate by", { ...WHOLE, placeholder: "1" }],
];
const CHOICES = [
  ["rows", "The rows of an array are", ["samples", "channels", "captures"]],
  ["decimal", "Decimal mark", ["", "point", "comma"]],
];
const MOST_LISTED = 6;

// By monitor, so that they outlast the change from the set-up form to the monitor's own view.
const histories = new Map();
let queue = Promise.resolve();
let hovering = false;

function historyOf(source, name) {
  const key = JSON.stringify([source, name]);
  if (!histories.has(key)) histories.set(key, { typed: {}, uploads: [] });
  return histories.get(key);
}

/** How files are cut into captures. `typed` has what the fields start with. */
export function readingFields(typed, isScan) {
  return [
    h(
      "label.check",
      h("input", { type: "checkbox", name: "scan", defaultChecked: typed.scan ?? isScan }),
      "Each column is a path, named by its header, as in 1-8",
    ),
    h(
      "details",
      h("summary", "Reading options"),
      h(
        "div.fields",
        OPTIONS.map(([name, label, more]) =>
          h("label.field", label, h("input", { name, defaultValue: typed[name], ...more })),
        ),
        CHOICES.map(([name, label, choices]) =>
          h(
            "label.field",
            label,
            h(
              "select",
              { name },
              choices.map((value) =>
                h("option", { value, defaultSelected: value === typed[name] }, value || "as found"),
              ),
            ),
          ),
        ),
      ),
    ),
  ];
}

/** The files go in the order of their names, since the first captures are the baseline. */
export function uploadCaptures(source, name, form, files) {
  const history = historyOf(source, name);
  const fields = [...OPTIONS, ...CHOICES].map(([key]) => [key, form.elements[key].value.trim()]);
  history.typed = { ...Object.fromEntries(fields.filter(([, value]) => value)) };
  history.typed.scan = form.elements.scan.checked;
  const channel = history.typed.channel?.split(";").filter((one) => one.trim());
  const query = { ...history.typed, channel };
  for (const file of [...files].sort((a, b) => byName(a.name, b.name))) {
    const upload = { key: history.uploads.length, name: file.name };
    history.uploads.unshift(upload);
    queue = queue.then(async () => {
      try {
        upload.scores = await send(
          "POST",
          ["sources", source, "monitors", name, "files"],
          file,
          query,
        );
      } catch (error) {
        upload.error = error;
      }
      refresh();
    });
  }
  redraw();
}

export function captureUpload(source, { name, positions }) {
  const { typed, uploads } = historyOf(source, name);
  const hover = (now) => () => {
    hovering = now;
    redraw();
  };
  const take = (form, files) => {
    hovering = false;
    if (form.reportValidity()) uploadCaptures(source, name, form, files);
  };
  const onDrop = (event) => take(event.currentTarget.form, event.dataTransfer.files);
  const onChange = ({ target }) => {
    take(target.form, target.files);
    target.value = "";
  };
  // A file that was refused is never pushed off the list by those that were taken.
  const listed = uploads.filter((upload, at) => at < MOST_LISTED || upload.error);
  return h(
    "form.stack.captures",
    { onSubmit: (event) => event.preventDefault() },
    h(
      "label.drop",
      { class: hovering && "over", onDragOver: hover(true), onDragLeave: hover(false), onDrop },
      icon("upload"),
      h("strong", "Drop captures here, or choose them"),
      h("span.muted", KINDS),
      h("input.unseen", { type: "file", multiple: true, onChange }),
    ),
    readingFields(typed, Boolean(positions)),
    h("ul.uploads", { "aria-live": "polite" }, listed.map(account)),
    uploads.length > listed.length &&
      h("p.muted", `And ${counted(uploads.length - listed.length, "earlier file")}.`),
  );
}

function account({ key, name, scores, error }) {
  const outcome = error
    ? h("p.problem", { role: "alert" }, error.message)
    : h("p.notes", scores ? tally(scores).map((part) => h("span", part)) : "Sending…");
  return h("li", { key }, h("strong", name), outcome);
}

function tally({ items, left_over: leftOver }) {
  const fresh = items.filter(({ duplicate }) => !duplicate);
  const some = (test, words) => {
    const found = fresh.filter(test).length;
    return found > 0 && words(found);
  };
  const isLearned = ({ score, details }) => score == null && !details.waiting;
  return [
    some(
      ({ alarm }) => alarm,
      (found) => badge("bad", "alert", counted(found, "alarm")),
    ),
    ...Object.entries(UNJUDGED).map(([kind, words]) =>
      some(
        ({ status }) => status === kind,
        (found) => badge("warn", "alert", `${words}: ${count(found)}`),
      ),
    ),
    some(
      ({ score, alarm, status }) => score != null && !alarm && status === "judged",
      (found) => `${count(found)} normal`,
    ),
    some(isLearned, (found) => `${count(found)} learned from`),
    fresh.findLast(({ details }) => details.waiting)?.details.waiting,
    items.length > fresh.length && `${count(items.length - fresh.length)} already there`,
    leftOver > 0 && `${counted(leftOver, "sample")} at the end made no whole capture`,
  ].filter(Boolean);
}
