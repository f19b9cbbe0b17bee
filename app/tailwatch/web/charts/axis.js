// An axis places any value between 0 and 1, so that picofarads and overloads plot alike.
import { figure, isOverRange, prefixed, quantity } from "../text/numbers.js";

const MARGIN = 0.07;
// A value this many times further out than all the rest would flatten them into a line.
const FAR = 12;
// In characters: the room that a chart gives a tick, and the most of a name that is shown.
const USUAL_TICK = 11;
const LONGEST_TICK = 18;

export function linearAxis(low, high, { unit = "", whole = false } = {}) {
  if (!(high > low)) {
    const half = whole ? 1 : Math.abs(low) / 100 || 1;
    [low, high] = [low - half, low + half];
  }
  const [factor, name] = prefixed(Math.max(Math.abs(low), Math.abs(high)), unit);
  return {
    unit: name,
    size: high - low,
    place: (value) => (value - low) / (high - low),
    text: (value) => quantity(value, unit, (high - low) / 200),
    ticks(most) {
      const step = Math.max(roundStep((high - low) / most), whole ? 1 : 0);
      const first = Math.ceil(low / step);
      return Array.from(
        { length: Math.floor(high / step) - first + 1 },
        (_, at) => (first + at) * step,
      ).map((value) => [value, figure(value / factor, 14)]);
    },
  };
}

/** `x` and `xAxis` for things that are evenly spaced, each with a name. */
export function inOrder(names) {
  const ticks = (most) => {
    const longest = Math.max(...names.map((name) => Math.min(name.length, LONGEST_TICK)));
    const stride = Math.ceil(
      names.length / Math.max(Math.floor((most * USUAL_TICK) / (longest + 4)), 1),
    );
    const size = Math.round(names.length / stride);
    // Centred, so that no name hangs over an end of the axis.
    const first = Math.floor((names.length - 1 - (size - 1) * stride) / 2);
    const brief = (name) =>
      name.length > LONGEST_TICK ? `…${name.slice(1 - LONGEST_TICK)}` : name;
    return Array.from({ length: size }, (_, k) => first + k * stride).map((at) => [
      at,
      brief(names[at]),
    ]);
  };
  return {
    x: names.map((_, at) => at),
    xAxis: { unit: "", place: (at) => (at + 0.5) / names.length, text: (at) => names[at], ticks },
  };
}

export function logAxis(low, high) {
  const exponents = linearAxis(Math.log10(low) - 0.2, Math.log10(high) + 0.2, { whole: true });
  return {
    unit: "",
    place: (value) => exponents.place(Math.log10(value)),
    text: (value) => quantity(value),
    ticks: (most) => exponents.ticks(most).map(([power]) => [10 ** power, figure(10 ** power)]),
  };
}

/** Holds all the `bounds`, and those of the `values` that are not wildly far from the rest. */
export function axisAround(values, bounds, unit, far = FAR) {
  const usable = (value) => value != null && !isOverRange(value);
  const sorted = values.filter(usable).sort((a, b) => a - b);
  const trim = Math.floor(sorted.length / 20);
  const core = [sorted[trim], sorted.at(-1 - trim), ...bounds].filter(usable);
  if (!core.length) return linearAxis(0, 1, { unit });
  const [from, until] = extent(core);
  const reach = far * (until - from) || Infinity;
  const [low, high] = extent([
    ...core,
    ...sorted.filter((value) => value > from - reach && value < until + reach),
  ]);
  // Differences in the last bits of a float are not worth an axis.
  if (high - low < Math.max(Math.abs(low) * 1e-12, 1e-300))
    return linearAxis(Math.abs(low) < 1e-290 ? 0 : low, -Infinity, { unit });
  return linearAxis(low - MARGIN * (high - low), high + MARGIN * (high - low), { unit });
}

/** Scores of a damaged structure are orders of magnitude above healthy ones. */
export function scoreAxis(scores, thresholds) {
  const known = thresholds.filter((value) => value > 0);
  const [low, high] = extent([...scores, ...known]);
  if (low > 0 && known.length && high > 10 * known.at(-1)) return logAxis(low, high);
  return axisAround([], [0, ...scores, ...known], "");
}

export function extent(values) {
  return values.reduce(
    ([low, high], value) => [Math.min(low, value), Math.max(high, value)],
    [Infinity, -Infinity],
  );
}

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((multiple) => multiple * power >= least * 0.999);
}
