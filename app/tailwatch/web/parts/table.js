// The one table. Its headings sort it, and a long one can be searched.
import { Component, h } from "../shell/dom.js";
import { amend } from "../shell/routes.js";
import { byName } from "../text/names.js";
import { count } from "../text/numbers.js";
import { icon } from "./icons.js";
import { SearchBox } from "./search_box.js";

const SEARCHED_FROM = 12;
const SHOWN_AT_FIRST = 50;
// A first click on one of these columns puts the largest on top.
const LARGEST_FIRST = "largest-first";

/**
 * For rows that are all at hand. Each column is [name, a function from a row to its cell, classes,
 * a function from a row to what it sorts by]. Text sorts by itself.
 */
export function table(label, columns, rows) {
  return h(WholeTable, { label, columns: columns.filter(Boolean), rows });
}

/**
 * For a list that the service sorts and pages. A column's fourth item is the service's name for
 * its order, if it has one. The order is kept in the address, and `usual` holds until there is one.
 */
export function pagedTable(label, columns, rows, { query }, usual) {
  const { sort, order } = orderOf(query, usual);
  const used = columns.filter(Boolean);
  const choose = (at, descending) =>
    amend({ sort: used[at][3], order: descending ? "descending" : null, cursor: null });
  const at = used.findIndex((column) => column[3] && column[3] === sort);
  return grid(label, used, rows, { at, descending: order === "descending" }, choose);
}

export function orderOf({ sort, order }, usual) {
  return sort ? { sort, order } : usual;
}

/** The search field of a paged table. */
export function searchField(label, { query }) {
  return h(SearchBox, {
    label,
    text: query.search ?? "",
    onSearch: (text) => amend({ search: text || null, cursor: null }),
  });
}

/** A filter that is kept in the address. Each option is [value, name], and "" is no filter. */
export function choice(label, name, options, { query }) {
  const onChange = ({ target }) => amend({ [name]: target.value || null, cursor: null });
  const chosen = query[name] ?? "";
  const all = options.some(([value]) => value === chosen)
    ? options
    : [...options, [chosen, chosen]];
  return h(
    "select",
    { "aria-label": label, value: chosen, onChange },
    all.map(([value, text]) => h("option", { value }, text)),
  );
}

class WholeTable extends Component {
  render({ label, columns, rows }, { name, descending, text = "", all }) {
    const keyed = columns.map(([title, cell, look, key]) => [
      title,
      cell,
      look,
      key ?? (title && !look?.includes("number") && ((row) => textOf(cell(row)))),
    ]);
    const at = columns.findIndex(([title]) => title === name);
    const isLong = rows.length >= SEARCHED_FROM;
    const words = (row) => textOf(columns.map(([, cell]) => cell(row))).toLowerCase();
    const found = isLong && text ? rows.filter((row) => words(row).includes(text)) : rows;
    const listed = at < 0 ? found : sorted(found, keyed[at][3], descending);
    const shown = all ? listed : listed.slice(0, SHOWN_AT_FIRST);
    const choose = (column, down) => this.setState({ name: columns[column][0], descending: down });
    const onSearch = (typed) => this.setState({ text: typed.toLowerCase() });
    return h(
      "div",
      isLong &&
        h("div.toolbar", h(SearchBox, { label: `Search ${label.toLowerCase()}`, text, onSearch })),
      grid(label, keyed, shown, { at, descending }, choose),
      !shown.length && text && h("p.empty", "Nothing fits that search."),
      shown.length < listed.length &&
        h(
          "div.pager",
          h(
            "button",
            { onClick: () => this.setState({ all: true }) },
            `Show all ${count(listed.length)}`,
          ),
        ),
    );
  }
}

/** Rows that lack the figure come last either way. */
function sorted(rows, key, descending) {
  const compare = (a, b) => (typeof a === "string" ? byName(a, b) : a - b);
  return rows
    .map((row) => [key(row), row])
    .sort(([a], [b]) =>
      a == null || b == null ? (a == null) - (b == null) : compare(a, b) * (descending ? -1 : 1),
    )
    .map(([, row]) => row);
}

function textOf(content) {
  if (Array.isArray(content)) return content.map(textOf).join(" ");
  if (content?.props) return textOf(content.props.children);
  return content || content === 0 ? String(content) : "";
}

function grid(label, columns, rows, order, choose) {
  const head = ([name, , look, key], at) => {
    const isChosen = at === order.at;
    const next = isChosen ? !order.descending : Boolean(look?.includes(LARGEST_FIRST));
    const way = order.descending ? "descending" : "ascending";
    return h(
      "th",
      { scope: "col", class: look, "aria-sort": isChosen ? way : null },
      key
        ? h(
            "button.sorts",
            { onClick: () => choose(at, next) },
            name,
            icon(isChosen ? way : "sort"),
          )
        : name,
    );
  };
  const line = (row, at) =>
    h(
      "tr",
      { key: row.key ?? row.id ?? at },
      columns.map(([, cell, look]) => h("td", { class: look }, cell(row))),
    );
  return h(
    "div.scrolls",
    { role: "region", "aria-label": label, tabIndex: 0 },
    h("table", h("thead", h("tr", columns.map(head))), h("tbody", rows.map(line))),
  );
}
