// The bar at the top of both pages.
import { askForKey } from "../client/key_prompt.js";
import { heldKey } from "../client/key.js";
import { icon } from "../parts/icons.js";
import { h } from "./dom.js";

const PLACES = [
  ["Overview", "#/"],
  ["Incidents", "#/incidents"],
  ["Faults", "#/faults"],
  ["Send data", "#/send"],
];

export function topBar(current, status) {
  const home = current === "API" ? "./" : "";
  const link = (name, href) =>
    h("a", { href, "aria-current": name === current ? "page" : null }, name);
  return h(
    "header.top",
    h("button.skip", { onClick: () => document.querySelector("main").focus() }, "Skip to content"),
    h("a.brand", { href: `${home}#/` }, h("img", { src: "static/icon.svg", alt: "" }), "Tailwatch"),
    h(
      "nav",
      { "aria-label": "Main" },
      PLACES.map(([name, href]) => link(name, home + href)),
      link("API", "docs"),
    ),
    status,
    heldKey() && tool("key", "Change or forget the key", () => askForKey()),
    tool("moon", "Switch between light and dark", () => dispatchEvent(new Event("themetoggle"))),
  );
}

function tool(name, label, onClick) {
  return h("button.quiet", { onClick, title: label, "aria-label": label }, icon(name));
}
