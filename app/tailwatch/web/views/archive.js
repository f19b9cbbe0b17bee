// What the archive holds of a source, what it lacks, and its values as a file.
import { get } from "../client/api.js";
import { archiveBadge, lacks } from "../parts/archive_notes.js";
import { card, empty, figures } from "../parts/blocks.js";
import { valueDownloads } from "../parts/downloads.js";
import { periodFields, periodOf } from "../parts/period.js";
import { sourceHead } from "../parts/source_head.js";
import { Component, h } from "../shell/dom.js";
import { count, counted } from "../text/numbers.js";
import { dateTime } from "../text/times.js";

const NAMES = {
  test: "Test",
  product: "Product",
  lot: "Lot",
  position: "Position",
  serial: "Serial",
};

export const title = (_, { source }) => `Archive of ${source}`;

export function load({ source }) {
  return Promise.all([get(["sources", source]), get(["sources", source, "archive"])]);
}

export function draw([status, own], { source }) {
  const head = sourceHead(status, "archive");
  if (own.state === "off")
    return [head, h("section.card", empty("This service keeps no archive."))];
  return [
    head,
    figures([
      ["Archive", archiveBadge(own), `keeps ${counted(own.days, "day")}`],
      [
        "Written",
        count(own.values),
        `values, in ${counted(own.files, "file")} (${size(own.bytes)})`,
      ],
      own.since && ["Oldest", h("small", dateTime(own.since)), `newest ${dateTime(own.until)}`],
      ["Backlog", count(own.backlog_values), "values; a minute's worth is normal"],
      ["Missing", count(own.missing), "values"],
    ]),
    lacks(own),
    card("Download values", h(DownloadForm, { source })),
  ];
}

function size(bytes) {
  const power = Math.min(Math.floor(Math.log10(bytes || 1) / 3), 4);
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${["bytes", "kB", "MB", "GB", "TB"][power]}`;
}

class DownloadForm extends Component {
  render({ source }, typed) {
    const bound = (name) => ({
      name,
      onInput: ({ target }) => this.setState({ [name]: target.value }),
    });
    const texts = Object.keys(NAMES).map((name) => [name, typed[name] || null]);
    const query = { ...Object.fromEntries(texts), ...periodOf(typed) };
    const field = ([name, label]) =>
      h(
        "label.field",
        label,
        h("input", { ...bound(name), placeholder: "All", autocomplete: "off" }),
      );
    return h(
      "div.stack",
      h(
        "p.muted",
        "A file has one row for each value, and includes the backlog. Names must be exact.",
      ),
      h("div.fields", Object.entries(NAMES).map(field), periodFields(bound)),
      h("div.buttons", valueDownloads(source, query, `${source} values`)),
    );
  }
}
