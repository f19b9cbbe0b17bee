// Screening a lot: the parts that passed, and yet are unlike the rest of it.
import { LOOKS } from "../charts/marks.js";
import { scatterChart } from "../charts/scatter.js";
import { waferMap } from "../charts/wafer.js";
import { download, get } from "../client/api.js";
import { ask } from "../client/archive.js";
import { lacks } from "../parts/archive_notes.js";
import { card, empty, figures, notesLine } from "../parts/blocks.js";
import { tell } from "../parts/dialog.js";
import { icon } from "../parts/icons.js";
import { partName, resultBadge } from "../parts/part_table.js";
import { sourceHead } from "../parts/source_head.js";
import { h } from "../shell/dom.js";
import { live, redraw } from "../shell/live.js";
import { amend, to } from "../shell/routes.js";
import { capitalised, listed, placeName, sentence } from "../text/names.js";
import { count, figure, odds } from "../text/numbers.js";

const [MORE, MOST] = [8, 200];

// A screening reads the whole lot, so it is not repeated by itself.
export const isStill = true;
export const title = (_, { source }) => `Screening of ${source}`;

export async function load({ source, query }) {
  const path = ["sources", source];
  const names = async (by, product) =>
    (await get([...path, "yield"], { by, product })).items.map(({ key }) => key).reverse();
  const [status, products, newest] = await Promise.all([
    get(path),
    names("product"),
    get([...path, "parts"], { product: query.product, limit: 1 }),
  ]);
  const [product, lot] = ["product", "lot"].map((name) => query[name] ?? newest.items[0]?.[name]);
  if (product == null || lot == null) return { status };
  const wanted = { product, lot, top: query.top };
  const lots = await names("lot", product);
  return { status, products, lots, wanted, answer: screening(path, wanted) };
}

/** It may take seconds, so the view is drawn without it, or with the lot's last one. */
function screening(path, wanted) {
  const of = JSON.stringify([path, wanted.product, wanted.lot]);
  const last = live.shown?.data?.answer;
  const answer = { of, found: last?.of === of ? last.found : null };
  ask([...path, "screen"], { ...wanted, plots: true })
    .catch(({ kind, message }) => ({
      problem: kind === "lot" ? "the archive has no values of this lot" : message,
    }))
    .then((found) => {
      answer.found = found;
      redraw();
    });
  return answer;
}

export function draw({ status, products, lots, wanted, answer }, { source, route }) {
  const head = sourceHead(status, "screen");
  if (!answer) return [head, h("section.card", empty("No parts yet."))];
  const { found } = answer;
  const filters = h(
    "div.toolbar.filters",
    chooser("product", products, wanted, { lot: null }),
    chooser("lot", lots, wanted, { product: wanted.product }),
  );
  if (!found) return [head, filters, h("section.card.awaited", empty("Screening the lot…"))];
  if (found.problem) return [head, filters, h("section.card", empty(sentence(found.problem)))];
  const { items, part_risk: risk } = found;
  const [{ parts, failed, judged, outliers, wafers }] = found.lots;
  const unjudged = parts - failed - judged;
  const save = () =>
    download(["sources", source, "screen.csv"], wanted, `${source} screening.csv`).catch((error) =>
      tell("The download failed", error.message),
    );
  const top = Math.min(items.length + MORE, MOST);
  return [
    head,
    filters,
    lacks(found),
    figures([
      ["Outliers", count(outliers), `chance alone explains about ${figure(risk * judged, 2)}`],
      ["Judged", count(judged), `at a risk of ${odds(risk)} each`],
      ["Failed", count(failed), `of ${count(parts)} parts, and not listed`],
      unjudged > 0 && ["Not judged", count(unjudged), "passed with no value"],
    ]),
    wafers.length > 0 &&
      card(
        "Wafer map",
        h(
          "div.columns",
          wafers.map((wafer) => waferMap(wafer, ranksOn(wafer, items))),
        ),
        h("span.muted", "A number is an outlier's place in the list."),
      ),
    card(
      "Most unusual parts",
      [
        h(
          "div.columns.screened",
          items.map((item, at) => panel(source, item, at + 1)),
        ),
        items.length < Math.min(judged, MOST) &&
          h("div.pager", h("a.button", { href: route.with({ top }) }, "Show more")),
      ],
      h("button", { onClick: save }, icon("download"), "Download CSV"),
    ),
  ];
}

/** Unlike a filter, it has no "any", and a name may be empty. */
function chooser(name, known, wanted, also) {
  const onChange = ({ target }) => amend({ ...also, [name]: target.value, top: null });
  const names = [...new Set([...known, wanted[name]])];
  return (
    names.some(Boolean) &&
    h(
      "select",
      { "aria-label": capitalised(name), value: wanted[name], onChange },
      names.map((value) =>
        h("option", { value }, value ? `${capitalised(name)} ${value}` : `No ${name}`),
      ),
    )
  );
}

function ranksOn({ name }, items) {
  return new Map(
    items.flatMap(({ wafer, die }, at) => (wafer === name ? [[String(die), at + 1]] : [])),
  );
}

function panel(source, item, rank) {
  const { serial, product, lot, position, tests, die, wafer, plot } = item;
  const name = partName(item);
  const href = to.source(source, "parts", { search: serial, product, lot });
  return h(
    "article",
    { key: item.number },
    h(
      "div",
      h(
        "div.title",
        h("h3", `${rank}. `, serial ? h("a", { href }, name) : name),
        resultBadge(item),
        notesLine([
          `score ${item.score.toFixed(1)}`,
          placeName(position),
          die && `die (${die.join(", ")})`,
          wafer && `wafer ${wafer}`,
        ]),
      ),
      h("p", item.reason, tests.length > 1 && ` It also stands out on ${listed(tests.slice(1))}.`),
    ),
    plot && partChart(name, plot),
  );
}

function partChart(name, { x, y, own, others }) {
  const [across, up] = [x, y].map((scale) => scale && { ...scale, name: scale.test });
  return scatterChart(
    `${name} among the parts of its lot`,
    across ?? { name: "Part, in the order of testing", whole: true },
    up,
    [
      { name: "Others that passed", look: { ...LOOKS.point, size: 1.8 }, points: others },
      { name: "This part", look: { ...LOOKS.alarm, size: 5.5 }, points: [own] },
    ],
    240,
  );
}
