// What a view can be drawn without. It is fetched afterwards, one request at a time.
import { redraw } from "./live.js";

const FRESH_MS = 10_000;

const known = new Map();
let queue = Promise.resolve();

addEventListener("keychange", () => known.clear());

/** The latest answer, if there is one. `fetch` runs again once `version` changes, but not often. */
export function aside(key, version, fetch) {
  if (!known.has(key)) known.set(key, { time: -Infinity });
  const entry = known.get(key);
  if (entry.version !== version && !entry.busy && performance.now() - entry.time > FRESH_MS) {
    entry.busy = true;
    queue = queue.then(async () => {
      // The view's own requests say what is wrong when the service fails.
      Object.assign(
        entry,
        await fetch().then(
          (value) => ({ value, version }),
          () => ({}),
        ),
      );
      Object.assign(entry, { busy: false, time: performance.now() });
      redraw();
    });
  }
  return entry.value;
}
