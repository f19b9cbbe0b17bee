// What the API's words are called on the page.

export const METHODS = {
  spectral_mask: "Spectral mask",
  lamb_wave: "Lamb waves",
  hankel: "Hankel test",
  ar_arx: "AR-ARX",
};

/** "Position 2", "Paths 1-4, 2-5 and 6 more", or nothing for a stream that has no position. */
export function placeName(positions, isMonitor = false) {
  const named = [positions].flat().filter(Boolean);
  if (!named.length) return "";
  const noun = (isMonitor ? "Path" : "Position") + (named.length > 1 ? "s" : "");
  return `${noun} ${listed(named)}`;
}

export function listed(names) {
  const more = names.length > 4 ? ` and ${names.length - 3} more` : "";
  return names.slice(0, more ? 3 : 4).join(", ") + more;
}

/** Orders names as people do: 2 before 10. */
export const byName = new Intl.Collator("en", { numeric: true }).compare;

/** The service's messages begin with a small letter, and have no full stop. */
export function sentence(message) {
  return capitalised(message).replace(/\.?$/, ".");
}

export function capitalised(word) {
  return word[0].toUpperCase() + word.slice(1);
}
