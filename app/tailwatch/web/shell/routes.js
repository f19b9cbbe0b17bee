// The address of every view. They follow the #, so they work behind a proxy with any prefix.

/** "a/b?x=1" from parts and a query, all escaped. Absent parameters are left out. */
export function address(parts, query = {}) {
  const pairs = Object.entries(query).flatMap(([name, value]) =>
    [value]
      .flat()
      .filter((one) => one != null)
      .map((one) => [name, one]),
  );
  const search = String(new URLSearchParams(pairs));
  return parts.map(encodeURIComponent).join("/") + (search && `?${search}`);
}

const hash = (parts, query) => `#/${address(parts, query)}`;

export const to = {
  overview: () => hash([]),
  send: () => hash(["send"]),
  newMonitor: () => hash(["new-monitor"]),
  search: (text) => hash(["search"], { text: text || null }),
  notifications: () => hash(["notifications"]),
  incidents: (query) => hash(["incidents"], query),
  incident: (id, query) => hash(["incidents", id], query),
  faults: (query) => hash(["faults"], query),
  fault: (id) => hash(["faults", id]),
  alarm: (id) => hash(["alarms", id]),
  source: (source, tab, query) => hash(["sources", source, ...(tab ? [tab] : [])], query),
  monitor: (source, name, path) => hash(["sources", source, "monitors", name], { path }),
  stream: (source, id) => hash(["sources", source, "streams", id]),
  life: (source, id, query) => hash(["sources", source, "streams", id, "life"], query),
  test: (source, name, where) => hash(["sources", source, "test"], { name, ...where }),
  part: (source, number) => hash(["sources", source, "parts", number]),
};

export function currentRoute() {
  const [, path, search] = location.hash.match(/^#?\/?([^?]*)\??(.*)$/s);
  const query = Object.fromEntries(new URLSearchParams(search));
  const parts = path.split("/").filter(Boolean).map(decoded);
  return { path, parts, query, with: (change) => hash(parts, { ...query, ...change }) };
}

/** The parameters of a pattern such as "faults/:id", or null if the route is another. */
export function match(pattern, { parts }) {
  const wanted = pattern.split("/").filter(Boolean);
  if (wanted.length !== parts.length) return null;
  const found = {};
  for (const [at, part] of wanted.entries()) {
    if (part.startsWith(":")) found[part.slice(1)] = parts[at];
    else if (part !== parts[at]) return null;
  }
  return found;
}

/** Change the query with no new entry in the history, as while someone types. */
export function amend(change) {
  history.replaceState(history.state, "", currentRoute().with(change));
  dispatchEvent(new Event("hashchange"));
}

/** For a view that only leads on. It never loads, and the other loads in its place. */
export function forward(from, href) {
  if (currentRoute().path === from.path) location.replace(href);
  return new Promise(() => {});
}

function decoded(part) {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}
