// What needs someone now, and then how each source is doing.
import { get } from "../client/api.js";
import { archive, isArchiving } from "../client/archive_state.js";
import { archiveBadge, backlogText } from "../parts/archive_notes.js";
import { card, empty, pager } from "../parts/blocks.js";
import { icon } from "../parts/icons.js";
import {
  SEVERITIES,
  UNCLOSED,
  incidentList,
  problemsOf,
  worstFirst,
} from "../parts/incident_list.js";
import { sourceList } from "../parts/source_list.js";
import { h } from "../shell/dom.js";
import { to } from "../shell/routes.js";
import { count, counted } from "../text/numbers.js";
import { findForm } from "./search.js";
import { waysToSend } from "./send.js";

const MOST_INCIDENTS = 100;
const MOST_CARDS = 10;

export const place = "Overview";

export async function load({ query }) {
  // Apart, so that a hundred acknowledged incidents cannot crowd out an open one.
  const [open, acknowledged, sources] = await Promise.all([
    ...UNCLOSED.map((state) => get(["incidents"], { state, limit: MOST_INCIDENTS })),
    get(["sources"], { limit: 50, cursor: query.cursor }),
  ]);
  const problems = worstFirst(problemsOf(open.items));
  return {
    open,
    sources,
    urgent: problems.filter(({ severity }) => severity !== "notice"),
    notices: problems.filter(({ severity }) => severity === "notice"),
    seen: worstFirst(problemsOf(acknowledged.items)),
  };
}

export function title({ urgent, open }) {
  const critical = urgent.filter(({ severity }) => severity === "critical").length;
  const over = open.next && open.items.at(-1).severity === urgent[0]?.severity ? "Over " : "";
  if (critical)
    return `${over}${counted(critical, "problem")} ${critical > 1 ? "need" : "needs"} you now`;
  if (urgent.length) return `${over}${counted(urgent.length, "warning")} to check`;
  return open.missing.length ? "Not every source can be seen" : "Nothing needs you";
}

export function draw(data, context) {
  const { open, urgent, notices, seen, sources } = data;
  if (!sources.items.length && !sources.missing.length && !context.query.cursor) {
    return [
      h(
        "header.welcome",
        h("h1", "No data yet"),
        h(
          "p",
          "Send some measurements. Each test learns what is normal from its first few hundred values, and any incident then appears here.",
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
        urgent.length > 0
          ? problemCard("What needs you", urgent, "open")
          : card(
              "What needs you",
              empty(
                "No incident is open. One appears here, with what to do, when parts start failing or a test shifts.",
              ),
              h("a", { href: to.incidents({ state: "closed" }) }, "Past incidents"),
            ),
        seen.length > 0 && problemCard("Someone is on it", seen, "acknowledged", true),
        notices.length > 0 && problemCard("When you have time", notices, "open", true),
      ),
      h(
        "div.stack",
        findForm(),
        card(
          "Sources",
          [sourceList(sources.items, open.items), pager(context, sources.next)],
          h("a", { href: to.newMonitor() }, "Set up a monitor"),
        ),
        isArchiving() &&
          card("Archive", h("p.muted", `${backlogText(archive)}.`), archiveBadge(archive)),
      ),
    ),
  ];
}

function headline(data) {
  const { open, urgent, seen, sources } = data;
  const warnings = urgent.filter(({ severity }) => severity === "warning").length;
  const inHand = seen.filter(({ severity }) => severity !== "notice").length;
  const learning = !sources.items.some(({ monitoring }) => monitoring);
  const [look, shape] = urgent.length
    ? SEVERITIES[urgent[0].severity]
    : inHand || open.missing.length
      ? ["plain", "eye"]
      : learning
        ? ["plain", "clock"]
        : ["good", "check"];
  const notes = [
    warnings > 0 && warnings < urgent.length && `${counted(warnings, "warning")} to check`,
    inHand > 0 && `${count(inHand)} acknowledged and not yet over`,
    open.missing.length > 0 &&
      `${counted(open.missing.length, "source")} out of reach: ${open.missing.slice(0, 3).join(", ")}`,
    !urgent.length && learning && "Still learning what is normal",
  ];
  return h(
    "header.headline",
    { class: look },
    icon(shape),
    h("h1", { "aria-live": "polite" }, title(data)),
    h("p", notes.filter(Boolean).join(" · ")),
  );
}

function problemCard(name, problems, state, brief = false) {
  const [more, href] = [problems.length - MOST_CARDS, to.incidents({ state })];
  return card(
    name,
    [
      incidentList(problems.slice(0, MOST_CARDS), { brief }),
      more > 0 && h("a.more", { href }, `${count(more)} more`),
    ],
    !brief && h("a", { href }, "All incidents"),
  );
}
