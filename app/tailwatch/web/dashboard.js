// The dashboard. A view has `load(context)`, which asks the API, and `title` and `draw`, which
// take what it returned. It is loaded again every few seconds, unless it `isStill`.
import { ApiError } from "./client/api.js";
import { archiveBanner } from "./parts/archive_notes.js";
import { arrive } from "./shell/arrival.js";
import { failurePage, liveSwitch, outageBanner } from "./shell/connection.js";
import { draw, h } from "./shell/dom.js";
import { topBar } from "./shell/frame.js";
import { live, start } from "./shell/live.js";
import { match } from "./shell/routes.js";
import * as alarm from "./views/alarm.js";
import * as alarms from "./views/alarms.js";
import * as archive from "./views/archive.js";
import * as fault from "./views/fault.js";
import * as faults from "./views/faults.js";
import * as incident from "./views/incident.js";
import * as incidents from "./views/incidents.js";
import * as life from "./views/life.js";
import * as monitor from "./views/monitor.js";
import * as newMonitor from "./views/new_monitor.js";
import * as notifications from "./views/notifications.js";
import * as overview from "./views/overview.js";
import * as part from "./views/part.js";
import * as parts from "./views/parts.js";
import * as screen from "./views/screen.js";
import * as search from "./views/search.js";
import * as send from "./views/send.js";
import * as settings from "./views/settings.js";
import * as stream from "./views/stream.js";
import * as streams from "./views/streams.js";
import * as test from "./views/test.js";
import * as yields from "./views/yield.js";

const VIEWS = {
  "": overview,
  send,
  "new-monitor": newMonitor,
  search,
  notifications,
  incidents,
  "incidents/:id": incident,
  faults,
  "faults/:id": fault,
  "alarms/:id": alarm,
  "sources/:source": streams,
  "sources/:source/yield": yields,
  "sources/:source/parts": parts,
  "sources/:source/parts/:number": part,
  "sources/:source/screen": screen,
  "sources/:source/test": test,
  "sources/:source/alarms": alarms,
  "sources/:source/archive": archive,
  "sources/:source/settings": settings,
  "sources/:source/streams/:id": stream,
  "sources/:source/streams/:id/life": life,
  "sources/:source/monitors/:name": monitor,
};
const NOWHERE = {
  load: () => Promise.reject(new ApiError(404, "")),
};

function findView(route) {
  for (const [pattern, view] of Object.entries(VIEWS)) {
    const params = match(pattern, route);
    if (params) return { view, params };
  }
  return { view: NOWHERE };
}

function show() {
  const { shown, error, loading } = live;
  const content = shown
    ? h("div.view", { key: shown.context.route.path }, shown.view.draw(shown.data, shown.context))
    : error && failurePage(error);
  draw(
    [
      topBar(shown?.view.place, liveSwitch()),
      outageBanner(),
      !error && archiveBanner(),
      h("main", { tabIndex: -1, class: shown && error && "stale", "aria-busy": loading }, content),
    ],
    document.getElementById("app"),
  );
  const title = error?.isOutage ? "Offline" : shown?.view.title(shown.data, shown.context);
  document.title = title ? `${title} · Tailwatch` : "Tailwatch";
  if (shown && !loading && !error) arrive(shown.context.route);
}

start(findView, show);
