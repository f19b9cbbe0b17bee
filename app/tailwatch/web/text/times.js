// Times as people say them.

const SPANS = [
  ["d", 86_400],
  ["h", 3600],
  ["min", 60],
  ["s", 1],
];
const SKEW_MS = 5000;
const FULL = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium" });
const CLOCK = { hour: "2-digit", minute: "2-digit" };
const DATE = { day: "numeric", month: "short" };
const [TO_SECOND, TO_MINUTE, DATED, DAY] = [
  { ...CLOCK, second: "2-digit" },
  CLOCK,
  { ...DATE, ...CLOCK },
  // The service's days are those of UTC.
  { ...DATE, weekday: "short", timeZone: "UTC" },
].map((options) => new Intl.DateTimeFormat(undefined, options));

let skew = 0;

/** Ages go by the service's clock: an offline tablet's own may be far out. */
export function setClock(httpDate) {
  const difference = Date.parse(httpDate) - Date.now();
  skew = Math.abs(difference) > SKEW_MS ? difference : 0;
}

export function secondsSince(time) {
  return (Date.now() + skew - Date.parse(time)) / 1000;
}

export function hoursAgo(hours) {
  return new Date(Date.now() + skew - hours * 3_600_000).toISOString();
}

/** The next microsecond, for a period that must include `time`. A Date has only milliseconds. */
export function justAfter(time) {
  const micros = Number((time.match(/\.(\d+)/)?.[1] ?? "").padEnd(6, "0").slice(3)) + 1;
  const text = new Date(Date.parse(time) + Math.floor(micros / 1000)).toISOString();
  return text.replace("Z", `${String(micros % 1000).padStart(3, "0")}Z`);
}

export function ago(time) {
  const seconds = secondsSince(time);
  if (seconds < -60 || seconds > 30 * 86_400) return dateTime(time);
  if (seconds < 5) return "just now";
  const [unit, size] = SPANS.find(([, span]) => seconds >= span);
  return `${Math.floor(seconds / size)} ${unit} ago`;
}

export function dateTime(time) {
  return FULL.format(new Date(time));
}

export function shortTime(time) {
  return DATED.format(new Date(time));
}

export function dayName(time) {
  return DAY.format(new Date(time));
}

/** What an axis calls each of these times, or null if they cannot tell its two ends apart. */
export function tickNames(times) {
  const known = times.filter(Boolean).map(Date.parse);
  const [first, last] = [Math.min(...known), Math.max(...known)];
  if (!(last - first >= 1000)) return null;
  const isToday = new Date(first).toDateString() === new Date(Date.now() + skew).toDateString();
  const format = last - first < 600_000 ? TO_SECOND : isToday ? TO_MINUTE : DATED;
  return times.map((time) => (time ? format.format(new Date(time)) : ""));
}
