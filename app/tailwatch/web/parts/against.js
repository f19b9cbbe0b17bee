// A test against another of the same parts, over the values that its chart shows.
import { pairsChart } from "../charts/pairs.js";
import { h } from "../shell/dom.js";
import { byName } from "../text/names.js";
import { count, counted } from "../text/numbers.js";
import { lacks } from "./archive_notes.js";
import { card, empty } from "./blocks.js";
import { showsLimits } from "./scale_choice.js";
import { choice } from "./table.js";

export async function loadAgainst(ask, { source, query }, stream, { first, last }) {
  const { product, position, test } = stream;
  const others = [];
  for (let cursor; cursor !== null;) {
    const page = await ask(["sources", source, "streams"], {
      product,
      position,
      cursor,
      limit: 1000,
    });
    if (page.problem) return { others, ...page };
    others.push(...page.items.filter((one) => one.test !== test && one.kind === stream.kind));
    cursor = page.next;
  }
  const other = others.find((one) => one.test === query.against);
  if (!other) return { others };
  const filters = { product, position, x: other.test, y: test, first: first?.id, last: last?.id };
  return { others, other, ...(await ask(["sources", source, "values", "pairs"], filters)) };
}

export function againstCard(found, stream, context) {
  const { others, other, items, total, correlation, problem } = found;
  if (!others.length && !problem) return null;
  const names = others.map(({ test }) => test).sort(byName);
  const options = [["", "Choose a test…"], ...names.map((name) => [name, name])];
  return card(
    "Against another test",
    problem
      ? lacks({ problem })
      : !other
        ? h("p.muted", "Tests that move together often share a cause, such as a probe or a supply.")
        : !total
          ? empty("No part here was measured on both tests.")
          : [
              h(
                "p.lead",
                correlation != null &&
                  h("b", `Correlation ${correlation.toFixed(2).replace("-", "−")} `),
                `over ${counted(total, "pair")} of values.`,
                items.length < total &&
                  ` A fair sample of ${count(items.length)} is drawn, with the extremes.`,
              ),
              pairsChart(items, other, stream, showsLimits(context)),
            ],
    choice("The other test", "against", options, context),
  );
}
