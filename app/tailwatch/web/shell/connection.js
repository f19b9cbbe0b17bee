// Says whether the page is current, and what is wrong when it is not.
import { keyForm } from "../client/key_prompt.js";
import { icon } from "../parts/icons.js";
import { live, togglePause } from "./live.js";
import { h } from "./dom.js";
import { notFound } from "./not_found.js";
import { to } from "./routes.js";

export function liveSwitch() {
  if (live.error?.isOutage) return h("span.pulse.bad", icon("unplugged"), "Offline");
  if (live.error?.wantsKey || live.shown?.view.isStill) return null;
  const [look, name, title] = live.paused
    ? ["warn", "Paused", "Resume updates"]
    : ["good", "Live", "Pause updates"];
  return h(
    "button.pulse",
    { class: look, title, onClick: togglePause },
    icon(live.paused ? "pause" : "dot"),
    name,
  );
}

export function outageBanner() {
  const { error, shown, loadedAt } = live;
  return h(
    "div.outage",
    { role: "alert" },
    error?.isOutage &&
      h(
        "p",
        icon("unplugged"),
        h("strong", error.status ? "The service cannot answer." : "Connection lost."),
        error.status ? ` It says: ${error.message}.` : "",
        shown && ` This is how things stood at ${loadedAt.toLocaleTimeString()}.`,
        " Trying again…",
      ),
  );
}

/** Stands in for a view that could not be loaded. */
export function failurePage(error) {
  if (error.wantsKey)
    return h("section.card.alone", h("h1", "This service needs a key"), keyForm(error));
  if (error.status === 404) return notFound(error.kind);
  const title = error.isOutage ? "Waiting for the service" : "This view cannot be shown";
  return h(
    "section.card.alone",
    h("h1", title),
    h(
      "p",
      error.isOutage ? "This view opens by itself as soon as the service answers." : error.message,
    ),
    !error.isOutage && h("p", h("a", { href: to.overview() }, "Back to the overview")),
  );
}
