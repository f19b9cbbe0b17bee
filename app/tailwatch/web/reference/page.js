// The API reference, drawn from the service's own OpenAPI document.
import { draw, h } from "../shell/dom.js";
import { topBar } from "../shell/frame.js";
import { capitalised } from "../text/names.js";
import { methodTag, operationSection } from "./operation.js";
import { prose } from "./schema.js";

function show(content) {
  draw([topBar("API"), h("main", { tabIndex: -1 }, content)], document.getElementById("app"));
}

function groupsOf(spec) {
  const groups = new Map();
  for (const [path, methods] of Object.entries(spec.paths)) {
    for (const [method, operation] of Object.entries(methods)) {
      const tag = capitalised(operation.tags?.[0] ?? "other");
      groups.set(tag, [
        ...(groups.get(tag) ?? []),
        { parameters: [], ...operation, path, method: method.toUpperCase() },
      ]);
    }
  }
  return [...groups];
}

function reference(spec) {
  const groups = groupsOf(spec);
  const entry = ({ operationId, method, summary }) =>
    h("a", { href: `#${operationId}` }, methodTag(method), capitalised(summary.toLowerCase()));
  return h(
    "div.reference",
    h(
      "nav.contents",
      { "aria-label": "Calls" },
      groups.map(([tag, operations]) => h("div", h("b", tag), operations.map(entry))),
    ),
    h(
      "div.view",
      h(
        "header.stack",
        h("h1", `${spec.info.title} API`),
        prose(spec.info.description),
        prose(
          "Where the service has keys, send one as `Authorization: Bearer KEY`. A list answers with `items` and `next`; give `next` as `cursor` for the page after it.",
        ),
        h(
          "p.notes",
          h("span", `Version ${spec.info.version}`),
          h("span", h("a", { href: "openapi.json" }, "openapi.json")),
        ),
      ),
      groups.map(([tag, operations]) => [
        h("h2.group", tag),
        operations.map((operation) => operationSection(operation, spec.components.schemas)),
      ]),
    ),
  );
}

try {
  const response = await fetch("openapi.json");
  if (!response.ok) throw new Error(`HTTP ${response.status}`);
  const spec = await response.json();
  show(reference(spec));
  addEventListener("keychange", () => show(reference(spec)));
  document.getElementById(location.hash.slice(1))?.scrollIntoView();
} catch (error) {
  show(
    h(
      "section.card.alone",
      h("h1", "The reference did not load"),
      h("p", `${error.message}. Reload the page to try again.`),
    ),
  );
}
