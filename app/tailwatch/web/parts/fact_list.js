// A monitor's own parameters or findings, whatever its method.
import { h } from "../shell/dom.js";
import { capitalised } from "../text/names.js";
import { NONE, quantity } from "../text/numbers.js";

const MOST_LISTED = 12;

export function factList(facts, unset = NONE) {
  const fact = ([name, value]) => {
    const unit = /^sample_rate|frequenc/.test(name) ? "Hz" : name.endsWith("_s") ? "s" : "";
    return h(
      "div",
      h("dt", capitalised(name.replace(/_s$/, "").replaceAll("_", " ").replace(/^rms/, "RMS"))),
      h("dd", text(value ?? unset, unit)),
    );
  };
  return h("dl.facts", Object.entries(facts).map(fact));
}

function text(value, unit) {
  if (typeof value === "number") return quantity(value, unit);
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (!Array.isArray(value))
    return value?.constructor === Object
      ? Object.entries(value)
          .map(([name, one]) => `${name.replaceAll("_", " ")} ${text(one, "")}`)
          .join(", ")
      : (value ?? NONE);
  const listed = value
    .slice(0, MOST_LISTED)
    .map((one) => (Array.isArray(one) ? `(${text(one, unit)})` : text(one, unit)));
  return listed.join(", ") + (value.length > MOST_LISTED ? ", …" : "") || NONE;
}
