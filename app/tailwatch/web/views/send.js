// How to get data in.
import { get } from "../client/api.js";
import { heldKey } from "../client/key.js";
import { card, heading } from "../parts/blocks.js";
import { SERVICE_URL, Snippet } from "../parts/snippet.js";
import { uploadForm, uploadList } from "../parts/upload.js";
import { h } from "../shell/dom.js";
import { to } from "../shell/routes.js";

export const place = "Send data";
export const title = () => place;
export const load = () => get(["sources"], { limit: 200 });

export function draw(sources) {
  return [heading({ title: place }), uploadList(), waysToSend(sources.items)];
}

export function waysToSend(sources) {
  const curl = [
    `curl ${SERVICE_URL}/v1/sources/tester-1/measurements`,
    heldKey() && `  -H "Authorization: Bearer $TAILWATCH_API_KEY"`,
    `  -H 'Content-Type: application/json'`,
    `  -d '{"measurements": [{"test": "R101", "value": 4702,\n       "lower": 4465, "upper": 4935, "unit": "ohm"}]}'`,
  ];
  const way = (words, text) => h("div", h("p", words), h(Snippet, { text }));
  return h(
    "div.columns",
    card("From a file", uploadForm(sources)),
    card(
      "From a tester",
      h(
        "div.stack",
        way(
          "Post each panel as it is tested. The answer lists its alarms.",
          curl.filter(Boolean).join(" \\\n"),
        ),
        way(
          "Or send the logs that the tester already writes.",
          `tailwatch send logs/*.csv --source tester-1 \\\n  --url ${SERVICE_URL}`,
        ),
        way(
          "Telegraf and Node-RED can write here as to InfluxDB. The bucket is the source.",
          `[[outputs.influxdb_v2]]\n  urls = ["${SERVICE_URL}"]\n  bucket = "oven-1"`,
        ),
        h(
          "p",
          "For vibration or PZT signals, ",
          h("a", { href: to.newMonitor() }, "set up a monitor"),
          ".",
        ),
        way("To look around first, run a simulated line.", "tailwatch demo --port 8001"),
        h("p", h("a", { href: "docs" }, "The API reference"), " has every call, with examples."),
      ),
    ),
  );
}
