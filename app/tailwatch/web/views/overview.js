// Open faults first, then the sources.
import { get } from "../client/api.js";
import { badge, card, empty, pager, when } from "../parts/blocks.js";
import { causeOf, causeTag, faultList, newestFirst } from "../parts/fault_list.js";
import { alarmRate, expectation, sourceState } from "../parts/health.js";
import { icon } from "../parts/icons.js";
import { h } from "../shell/dom.js";
import { to } from "../shell/routes.js";
import { count, counted } from "../text/numbers.js";
import { waysToSend } from "./send.js";

const MOST_FAULTS = 8;
// With so many windows still to diagnose, the list of faults may be behind.
const LONG_BACKLOG = 100;

export const place = "Overview";

export async function load({ query }) {
  const [open, acknowledged, sources] = await Promise.all([
    get(["faults"], { state: "open", limit: 1000 }),
    get(["faults"], { state: "acknowledged", limit: 100 }),
    get(["sources"], { limit: 50, cursor: query.cursor }),
  ]);
  return { open, acknowledged, sources };
}

export function title({ open }) {
  if (!open.items.length) return "No open faults";
  return (open.next ? "Over " : "") + counted(open.items.length, "open fault");
}

export function draw(data, context) {
  const { open, acknowledged, sources } = data;
  if (!sources.items.length && !context.query.cursor) {
    return [
      h(
        "header.welcome",
        h("h1", "No data yet"),
        h(
          "p",
          "Send some measurements. Each test learns its own thresholds from its first few hundred values, and any fault then appears here.",
        ),
      ),
      waysToSend([]),
    ];
  }
  return [
    headline(data),
    h(
      "div.overview",
      h(
        "div.stack",
        (open.items.length > 0 || !acknowledged.items.length) &&
          faultCard("Open faults", open, "open"),
        acknowledged.items.length > 0 && faultCard("Acknowledged", acknowledged, "acknowledged"),
      ),
      card("Sources", [
        h("ul.sources", sources.items.map(sourceRow)),
        pager(context, sources.next),
      ]),
    ),
  ];
}

function headline(data) {
  const { open, acknowledged, sources } = data;
  const causes = open.items.map(causeOf);
  const tags = [...new Set(causes)]
    .sort()
    .map((cause) => causeTag(cause, count(causes.filter((other) => other === cause).length)));
  const learning = !sources.items.some(({ monitoring }) => monitoring);
  const [look, shape, note] = open.items.length
    ? ["bad", "alert", tags]
    : acknowledged.items.length
      ? [
          "warn",
          "eye",
          `${counted(acknowledged.items.length, "acknowledged fault")} not yet cleared`,
        ]
      : learning
        ? ["plain", "clock", "Still calibrating, so there are no alarms yet"]
        : ["good", "check", null];
  return h(
    "header.headline",
    { class: look },
    icon(shape),
    h("h1", { "aria-live": "polite" }, title(data)),
    h("p", note),
  );
}

function faultCard(name, { items }, state) {
  const more = items.length - MOST_FAULTS;
  const all = to.faults({ state });
  return card(
    name,
    items.length
      ? [
          faultList(newestFirst(items).slice(0, MOST_FAULTS)),
          more > 0 && h("a.more", { href: all }, `${count(more)} more`),
        ]
      : empty("Nothing needs attention. A confirmed fault appears here with its cause."),
    h(
      "a",
      { href: items.length ? all : to.faults({ state: "closed" }) },
      items.length ? "See all" : "Past faults",
    ),
  );
}

function sourceRow(source) {
  return h(
    "li",
    { key: source.name },
    h(
      "div.title",
      h("a.covers", { href: to.source(source.name) }, source.name),
      source.open_faults > 0 && badge("bad", "alert", counted(source.open_faults, "fault")),
    ),
    h(
      "dl",
      h("dt", "Last report"),
      h("dd", source.last_report ? when(source.last_report) : "None yet"),
      h("dt", "Calibration"),
      h("dd", sourceState(source)),
      h("dt", "Alarms"),
      h("dd", h("span", `${count(source.alarms)} (${expectation(source)})`), alarmRate(source)),
      source.backlog >= LONG_BACKLOG && [
        h("dt", "Diagnosis"),
        h("dd", badge("warn", "clock", `${count(source.backlog)} windows waiting`)),
      ],
    ),
  );
}
