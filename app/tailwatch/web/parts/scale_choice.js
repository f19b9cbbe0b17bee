// Wide limits flatten the values, so a chart can leave them out. The choice is in the address.
import { tabs } from "./blocks.js";

export function showsLimits({ query }) {
  return query.scale !== "values";
}

export function scaleChoice(context, { lower, upper }) {
  const withLimits = showsLimits(context);
  return (
    (lower ?? upper) != null &&
    tabs("Scale", [
      ["With limits", context.route.with({ scale: null }), withLimits],
      ["Values only", context.route.with({ scale: "values" }), !withLimits],
    ])
  );
}
