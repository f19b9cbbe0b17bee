// What a view can be drawn without. It is fetched afterwards, one request at a time.
import { redraw } from "./live.js";

const FRESH_MS = 10_000;
const REST_PER_WAIT = 10;
const MOST_KEPT = 100;

const known = new Map();
let queue = Promise.resolve();

addEventListener("keychange", () => known.clear());

/**
 * The latest answer, if there is one. `fetch` runs again once `version` changes, or after an answer
 * that fails `isFinal`, but not often.
 */
export function aside(key, version, fetch, isFinal = () => true) {
  const entry = known.get(key) ?? { due: 0 };
  known.delete(key);
  known.set(key, entry);
  if (known.size > MOST_KEPT) known.delete(known.keys().next().value);
  if (entry.version !== version && !entry.busy && performance.now() > entry.due) {
    entry.busy = true;
    queue = queue.then(async () => {
      const began = performance.now();
      // The view's own requests say what is wrong when the service fails.
      Object.assign(
        entry,
        await fetch().then(
          (value) => ({ value, version: isFinal(value) ? version : undefined }),
          () => ({}),
        ),
      );
      const rest = Math.max(FRESH_MS, REST_PER_WAIT * (performance.now() - began));
      Object.assign(entry, { busy: false, due: performance.now() + rest });
      redraw();
    });
  }
  return entry.value;
}
