// A Cpk, marked when it is under the target that holds for its test.
import { cpk } from "../text/numbers.js";
import { badge } from "./blocks.js";

export function capability(value, target) {
  return value != null && value < target ? badge("bad", "alert", cpk(value)) : cpk(value);
}

export function cpkTarget(settings, test) {
  return (
    settings.overrides.find(({ pattern }) => fits([...pattern], [...test]))?.cpk_target ??
    settings.cpk_target
  );
}

// Not a regular expression, which a pattern with many stars would keep busy for ever.
function fits(pattern, name) {
  let [p, n, star, resume] = [0, 0, -1, 0];
  while (n < name.length) {
    if (pattern[p] === "*") [star, resume] = [p++, n];
    else if (pattern[p] === "?" || pattern[p] === name[n]) [p, n] = [p + 1, n + 1];
    else if (star >= 0) [p, n] = [star + 1, ++resume];
    else return false;
  }
  return pattern.slice(p).every((character) => character === "*");
}
