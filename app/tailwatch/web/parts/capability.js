// A Cpk, marked when it is under the target that holds for its test.
import { h } from "../shell/dom.js";
import { cpk } from "../text/numbers.js";

export function capability(value, target) {
  return value != null && value < target
    ? h("b.under", { title: `Below the target of ${target}` }, `▼\u00a0${cpk(value)}`)
    : cpk(value);
}
