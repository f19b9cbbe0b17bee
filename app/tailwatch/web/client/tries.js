// Finds one part's values in the archive, which knows serials and not parts.
import { justAfter } from "../text/times.js";
import { ask } from "./archive.js";

const COUNTER = /^\d{1,5}$/;

/** Resolves to {items, warnings}, with no item if its values cannot be told from another part's. */
export async function triesOf(source, part) {
  const { serial, product, position, lot, time } = part;
  if (!serial) return unnamed(source, part);
  const query = { product, since: time, lot: COUNTER.test(serial) ? lot : null };
  const tries = (by) => ask(["sources", source, "values", "tries"], { ...query, ...by });
  let found = await tries({ serial });
  // A die that is tested again has another serial.
  const die = found.items?.[0]?.values[0].part;
  if (die && found.items.length !== part.tries) found = await tries({ part: die, lot });
  if (found.problem || found.items.length <= part.tries) return found;
  // The serial is a panel's, or a placeholder that many parts have.
  const own = found.items.filter((one) => one.position === position);
  const isUnclear = own[part.tries]?.time === time;
  return { ...found, items: isUnclear ? [] : own.slice(0, part.tries) };
}

async function unnamed(source, { product, position, lot, time }) {
  const query = { product, position, lot, serial: "", since: time, until: justAfter(time) };
  const found = await ask(["sources", source, "values"], { ...query, limit: 1000 });
  if (found.problem) return found;
  const values = found.items;
  const isOne = !found.next && new Set(values.map(({ test }) => test)).size === values.length;
  const items =
    isOne && values.length ? [{ time, position, result: values[0].result, values }] : [];
  return { ...found, items };
}
