// Numbers as engineers write them: 100 pF, 4.7 kohm.

export const NONE = "–";
// Instruments report an open circuit or an overload as 9.9e37.
const OVER_RANGE = 9.9e37;
const PREFIXES = ["f", "p", "n", "µ", "m", "", "k", "M", "G", "T"];
const PLAIN = PREFIXES.indexOf("");
// A unit that has a prefix already, or takes none (dB, %, °C), is shown as it came.
const TAKES_PREFIX = /^([Oo]hms?|[\u03a9\u2126]|Hz|Pa|VA|[AFHJNSVWms])$/;
// STDF files often have their units in small letters.
const SPELLINGS = new Map(Object.entries({ a: "A", v: "V", hz: "Hz" }));

export function isOverRange(value) {
  return Math.abs(value) >= OVER_RANGE * 0.999;
}

export function isOutside(value, { lower, upper }) {
  return value < (lower ?? -Infinity) || value > (upper ?? Infinity);
}

/** The factor and the prefixed unit that suit numbers of this size. */
export function prefixed(size, given) {
  const unit = SPELLINGS.get(given) ?? given;
  const power = Math.floor(Math.log10(Math.abs(size)) / 3 + 1e-12);
  const prefix = PREFIXES[PLAIN + power];
  return TAKES_PREFIX.test(unit) && prefix ? [Number(`1e${3 * power}`), prefix + unit] : [1, unit];
}

/** Four digits, or as many more as it takes to show a difference of `step`. */
export function quantity(value, unit = "", step = 0) {
  if (value == null) return NONE;
  if (isOverRange(value)) return value > 0 ? "over range" : "under range";
  const needed = step > 0 && value ? magnitude(value) - magnitude(step) + 1 : 0;
  const digits = Math.min(Math.max(needed, 4), 15);
  const [factor, name] = prefixed(Number(value.toPrecision(digits)), unit);
  return `${figure(value / factor, digits)}\u00a0${name}`.trim();
}

export function figure(value, digits = 4) {
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  const text = size && (size < 1e-4 || size >= 1e9) ? rounded.toExponential() : String(rounded);
  return text.replace("e+", "e").replace(/^-/, "−");
}

/** "90 to 110 kohm", or "≤ 2 ohm" for one side. */
export function span({ lower, upper }, unit, step) {
  const [low, high] = [lower, upper].map((value) => quantity(value, unit, step));
  if (lower == null) return upper == null ? NONE : `≤\u00a0${high}`;
  if (upper == null) return `≥\u00a0${low}`;
  const [number, name] = low.split("\u00a0");
  return `${name === high.split("\u00a0")[1] ? number : low} to ${high}`;
}

/** The smallest difference worth showing between two bounds. */
export function stepOf(...bounds) {
  const both = bounds.find(({ lower, upper }) => lower != null && upper != null);
  return both ? (both.upper - both.lower) / 20 : 0;
}

/** Rounded down, as the service does, so that just under the target never reads as equal to it. */
export function cpk(value) {
  if (value == null) return NONE;
  return Math.abs(value) < 1000
    ? (Math.floor(value * 100) / 100).toFixed(2).replace("-", "−")
    : figure(value, 3);
}

export function count(value) {
  return Math.round(value).toLocaleString("en");
}

export function counted(value, noun) {
  return `${count(value)} ${noun}${value === 1 ? "" : "s"}`;
}

/** Never 100% unless it is all, and never 0% unless it is none. */
export function percent(part, whole, decimals = 1) {
  const least = 10 ** -decimals;
  const share = (100 * part) / whole;
  if (part > 0 && share < least / 2) return `<${least.toFixed(decimals)}%`;
  if (part < whole && share >= 100 - least / 2) return `>${(100 - least).toFixed(decimals)}%`;
  return `${share.toFixed(part === whole ? 0 : decimals)}%`;
}

export function odds(probability) {
  if (probability == null) return NONE;
  if (probability < 1e-9) return "under 1 in a billion";
  return `1 in ${count(Number((1 / probability).toPrecision(2)))}`;
}

function magnitude(value) {
  return Math.floor(Math.log10(Math.abs(value)));
}
