// What a browser does on reaching a new page: move the focus, and scroll to the top or back.

const scrolls = new Map();
let shownPath, shownEntry;

history.scrollRestoration = "manual";
addEventListener("scroll", () => scrolls.set(shownEntry, scrollY), { passive: true });

/** Call once the route is drawn. A refresh or a new filter moves nothing. */
export function arrive({ path, query }) {
  if (!history.state) history.replaceState({ entry: Math.random() }, "");
  shownEntry = history.state.entry;
  const place = `${path}?${query.cursor ?? ""}`;
  if (place === shownPath) return;
  const isPageTurn = shownPath?.startsWith(`${path}?`);
  // A search goes back to the first page while the user is still typing.
  const filtering = document.activeElement.matches("main :is(input, select)");
  if (shownPath !== undefined && !filtering)
    document.querySelector("main").focus({ preventScroll: true });
  shownPath = place;
  if (isPageTurn && !scrolls.has(shownEntry))
    document.querySelector("nav.pager")?.parentElement.scrollIntoView();
  else scrollTo(0, scrolls.get(shownEntry) ?? 0);
}
