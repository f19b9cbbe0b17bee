// The menus with which a person corrects how a file is read.
import { h } from "../shell/dom.js";
import { table } from "./blocks.js";

const ROLES = {
  skip: "Not used",
  measured: "A test of its own",
  test: "Test",
  value: "Value",
  unit: "Unit",
  lower: "Lower limit",
  upper: "Upper limit",
  nominal: "Nominal",
  minus: "Lower tolerance",
  plus: "Upper tolerance",
  tolerance: "Tolerance both ways",
  serial: "Serial",
  position: "Position",
  product: "Product",
  lot: "Lot",
  date: "Date",
  time: "Time",
  result: "Verdict",
};
const SHARED_ROLES = ["skip", "measured", "test"];
const DECIMALS = { point: "Point: 1.5", comma: "Comma: 1,5" };
const DATE_ORDERS = { dmy: "Day, month, year", mdy: "Month, day, year", ymd: "Year, month, day" };
const ENCODINGS = {
  "utf-8": "UTF-8",
  cp1252: "Western European",
  cp1250: "Central European",
  cp1251: "Cyrillic",
  cp1253: "Greek",
  cp1254: "Turkish",
  gb18030: "Chinese, simplified",
  cp950: "Chinese, traditional",
  cp932: "Japanese",
  cp949: "Korean",
};
const AS_FOUND = "As found in the file";

/** With no choices the saved ones hold. With any, an empty one sets its saved one aside. */
export function asQuery(choices) {
  const unset = { decimal: "", date_order: "", encoding: "", timezone: "", sheet: "" };
  return choices && { ...unset, ...choices, column: choices.column?.length ? choices.column : "" };
}

/** `choose` is given all the choices, whenever one changes. */
export function choiceFields({ preview, choices }, choose) {
  const now = choices ?? inForce(preview);
  const set = (name, value) => {
    const { [name]: before, ...others } = name === "sheet" ? { ...now, column: [] } : now;
    choose(value ? { ...others, [name]: value } : others);
  };
  const field = (label, input) => h("label.field", label, input);
  const chosen = (name, label, words) =>
    field(
      label,
      menu({ "": AS_FOUND, ...words }, now[name] ?? "", (value) => set(name, value), label),
    );
  const typed = (name, label, more) =>
    field(
      label,
      h("input", {
        defaultValue: now[name] ?? "",
        placeholder: AS_FOUND,
        onChange: ({ target }) => set(name, target.value.trim()),
        ...more,
      }),
    );
  const roleMenu = ({ header, role }) =>
    menu(
      ROLES,
      role,
      (next) => set("column", withRole(now.column, header, next)),
      `Role of ${header}`,
    );
  return h(
    "div.stack",
    preview.columns.length > 0 &&
      table(
        "Columns",
        [
          ["Column", ({ header }) => header],
          ["Role", roleMenu, "", ({ role }) => ROLES[role]],
          ["First cells", ({ examples }) => examples.join(" · ")],
        ],
        preview.columns,
      ),
    h(
      "div.fields",
      preview.sheets.length > 1 &&
        chosen("sheet", "Sheet", Object.fromEntries(preview.sheets.map((name) => [name, name]))),
      chosen("decimal", "Decimal mark", DECIMALS),
      chosen("date_order", "Date order", DATE_ORDERS),
      chosen("encoding", "Encoding", ENCODINGS),
      typed("timezone", "Time zone", { list: "zones", placeholder: "UTC, unless the file says" }),
      typed("product", "Product"),
      typed("lot", "Lot, for this file only"),
    ),
    h(
      "datalist",
      { id: "zones" },
      Intl.supportedValuesOf("timeZone").map((value) => h("option", { value })),
    ),
  );
}

/** The saved choices, less the roles of columns that this table lacks. */
function inForce({ choices, columns }) {
  const headers = columns.map(({ header }) => header.toLowerCase());
  const column = (choices.column ?? []).filter((pair) =>
    headers.includes(parts(pair)[1].toLowerCase()),
  );
  return { ...choices, column };
}

function withRole(pairs = [], header, role) {
  const others = pairs.filter((pair) => {
    const [its, of] = parts(pair);
    return (
      of.toLowerCase() !== header.toLowerCase() && (its !== role || SHARED_ROLES.includes(role))
    );
  });
  return [...others, `${role}=${header}`];
}

function parts(pair) {
  const at = pair.indexOf("=");
  return [pair.slice(0, at), pair.slice(at + 1)];
}

function menu(words, value, choose, label) {
  const all = value in words ? words : { ...words, [value]: value };
  return h(
    "select",
    { value, "aria-label": label, onChange: ({ target }) => choose(target.value) },
    Object.entries(all).map(([option, text]) => h("option", { value: option }, text)),
  );
}
