// Times as people say them.

const SPANS = [
  ["d", 86_400],
  ["h", 3600],
  ["min", 60],
  ["s", 1],
];
const SKEW_MS = 5000;
const FULL = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium" });

let skew = 0;

/** Ages go by the service's clock: an offline tablet's own may be far out. */
export function setClock(httpDate) {
  const difference = Date.parse(httpDate) - Date.now();
  skew = Math.abs(difference) > SKEW_MS ? difference : 0;
}

export function ago(time) {
  const seconds = (Date.now() + skew - Date.parse(time)) / 1000;
  if (seconds < -60 || seconds > 30 * 86_400) return dateTime(time);
  if (seconds < 5) return "just now";
  const [unit, size] = SPANS.find(([, span]) => seconds >= span);
  return `${Math.floor(seconds / size)} ${unit} ago`;
}

export function dateTime(time) {
  return FULL.format(new Date(time));
}
