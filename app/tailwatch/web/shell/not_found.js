// What to do next, when an address leads to nothing.
import { h } from "./dom.js";
import { currentRoute, to } from "./routes.js";

const OLD = "Only the latest are kept, and none of a source that was deleted.";

/** `kind` is what the service could not find, if it was the service that said so. */
export function notFound(kind) {
  const [, source] = currentRoute().parts;
  const ofSource = [`See the tests of ${source}`, to.source(source)];
  const [text, ...links] = {
    source: [
      `There is no source called “${source}”. Capitals matter, and a source appears only with its first report.`,
      ["Send data", to.send()],
    ],
    stream: [
      "This test is not there. It may have been deleted, and comes back with its next value.",
      ofSource,
    ],
    monitor: [
      "There is no monitor of that name on this source.",
      [`See the monitors of ${source}`, to.source(source)],
    ],
    part: [
      "This part is not kept. A source keeps only its latest parts.",
      ["Find a serial", to.search()],
    ],
    archive: ["This service keeps no archive, so a test has only its latest values.", ofSource],
    incident: [
      `This incident is not there. ${OLD}`,
      ["See past incidents", to.incidents({ state: "closed" })],
    ],
    fault: [`This fault is not there. ${OLD}`, ["See past faults", to.faults({ state: "closed" })]],
    alarm: [`This alarm is not there. ${OLD}`, ["Find its test", to.search()]],
  }[kind] ?? [
    "There is no page at this address. It may be mistyped or cut short.",
    ["Find a serial or a test", to.search()],
  ];
  return h(
    "section.card.alone",
    h("h1", "Not found"),
    h("p", text),
    [...links, ["Back to the overview", to.overview()]].map(([name, href]) =>
      h("p", h("a", { href }, name)),
    ),
  );
}
