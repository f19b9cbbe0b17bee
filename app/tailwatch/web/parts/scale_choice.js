// Wide limits flatten the values, so a chart can leave them out. The choice is in the address.
import { tabs } from "./blocks.js";

/** `usual` holds until someone chooses. */
export function showsLimits({ query }, usual = true) {
  return query.scale ? query.scale !== "values" : usual;
}

export function scaleChoice(context, { lower, upper }, usual = true) {
  const withLimits = showsLimits(context, usual);
  return (
    (lower ?? upper) != null &&
    tabs("Scale", [
      ["With limits", context.route.with({ scale: usual ? null : "limits" }), withLimits],
      ["Values only", context.route.with({ scale: usual ? "values" : null }), !withLimits],
    ])
  );
}
