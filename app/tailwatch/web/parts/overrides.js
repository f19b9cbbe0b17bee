// Which settings hold for one test, and changing them for it alone.

export function settingFor(settings, test, name) {
  return overrideFor(settings.overrides, test)?.[name] ?? settings[name];
}

/** The overrides with one test muted or not. Only the first that fits holds, so it is copied. */
export function withMuted(settings, test, muted) {
  // A pattern cannot spell a star, and ? is the narrowest thing that fits one.
  const pattern = test.replaceAll("*", "?");
  const others = settings.overrides.filter((override) => override.pattern !== pattern);
  const wanted = { ...overrideFor(settings.overrides, test), pattern, muted };
  const inherited = overrideFor(others, test) ?? {};
  const isSame = (name) =>
    name === "pattern" || (wanted[name] ?? settings[name]) === (inherited[name] ?? settings[name]);
  return Object.keys({ ...wanted, ...inherited }).every(isSame) ? others : [wanted, ...others];
}

function overrideFor(overrides, test) {
  return overrides.find(({ pattern }) => fits([...pattern], [...test]));
}

// Not a regular expression, which a pattern with many stars would keep busy for ever.
function fits(pattern, name) {
  let [p, n, star, resume] = [0, 0, -1, 0];
  while (n < name.length) {
    if (pattern[p] === "*") [star, resume] = [p++, n];
    else if (pattern[p] === "?" || pattern[p] === name[n]) [p, n] = [p + 1, n + 1];
    else if (star >= 0) [p, n] = [star + 1, ++resume];
    else return false;
  }
  return pattern.slice(p).every((character) => character === "*");
}
