// Keeps the open view's data current, and knows whether the service still answers.
import { isActing } from "../client/api.js";
import { checkArchive } from "../client/archive_state.js";
import { currentRoute } from "./routes.js";

const PERIOD_MS = 2000;
// A slow service is asked less often: a dashboard must never be what overloads it.
const REST_PER_WAIT = 3;
const LONGEST_REST_MS = 10_000;
// A hidden tab shows only its title.
const HIDDEN_PERIOD_MS = 30_000;

/** `shown` is the last view that loaded. `error` is why the latest try did not. */
export const live = { shown: null, error: null, loadedAt: null, loading: false, paused: false };

let viewOf, onChange, timer;
let turn = 0;

export function start(findView, changed) {
  [viewOf, onChange] = [findView, changed];
  addEventListener("hashchange", () => {
    Object.assign(live, { loading: true, paused: false });
    redraw();
    refresh();
  });
  addEventListener("keychange", refresh);
  document.addEventListener("visibilitychange", () => document.hidden || live.paused || refresh());
  refresh();
}

export function redraw() {
  onChange();
}

export function togglePause() {
  live.paused = !live.paused;
  redraw();
  if (!live.paused) refresh();
}

export async function refresh() {
  clearTimeout(timer);
  const [mine, began, route] = [++turn, performance.now(), currentRoute()];
  const { view, params } = viewOf(route);
  const context = { ...params, query: route.query, route };
  const outcome = await Promise.all([view.load(context), checkArchive()]).then(
    ([data]) => ({ shown: { view, context, data }, error: null, loadedAt: new Date() }),
    (error) => ({ error, shown: stillUseful(route, error) ? live.shown : null }),
  );
  if (mine !== turn) return;
  Object.assign(live, outcome, { loading: false });
  if (live.error ? live.shown || !live.error.wantsKey : !view.isStill) {
    const rest = Math.min(REST_PER_WAIT * (performance.now() - began), LONGEST_REST_MS);
    timer = setTimeout(tick, Math.max(document.hidden ? HIDDEN_PERIOD_MS : PERIOD_MS, rest));
  }
  redraw();
}

function tick() {
  if (!live.paused) refresh();
}

function stillUseful(route, error) {
  const passing = error.isOutage || (error.wantsKey && isActing());
  return passing && live.shown?.context.route.path === route.path;
}
