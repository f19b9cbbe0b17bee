// The bar at the top of both pages. On a phone its links stand at the bottom, under the thumb.
import { askForKey } from "../client/key_prompt.js";
import { heldKey } from "../client/key.js";
import { icon } from "../parts/icons.js";
import { h } from "./dom.js";
import { to } from "./routes.js";

const PLACES = [
  ["Overview", "home", to.overview()],
  ["Incidents", "alert", to.incidents()],
  ["Find", "search", to.search()],
  ["Send data", "upload", to.send()],
  ["Notifications", "bell", to.notifications()],
];

export function topBar(current, status) {
  const home = current === "API" ? "./" : "";
  const link = (name, shape, href) =>
    h(
      "a",
      { href, class: !shape && "wide-only", "aria-current": name === current ? "page" : null },
      shape && icon(shape),
      name,
    );
  return h(
    "header.top",
    h("button.skip", { onClick: () => document.querySelector("main").focus() }, "Skip to content"),
    h("a.brand", { href: `${home}#/` }, h("img", { src: "static/icon.svg", alt: "" }), "Tailwatch"),
    h(
      "nav",
      { "aria-label": "Main" },
      PLACES.map(([name, shape, href]) => link(name, shape, home + href)),
      link("API", null, "docs"),
    ),
    status,
    heldKey() && tool("key", "Change or forget the key", () => askForKey()),
    tool("moon", "Switch between light and dark", () => dispatchEvent(new Event("themetoggle"))),
  );
}

function tool(name, label, onClick) {
  return h("button.quiet", { onClick, title: label, "aria-label": label }, icon(name));
}
