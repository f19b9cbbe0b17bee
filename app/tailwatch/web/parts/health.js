// How far calibration has come, and whether alarms ask for action.
import { h } from "../shell/dom.js";
import { count, counted } from "../text/numbers.js";
import { badge } from "./blocks.js";

export const OPENS_AN_INCIDENT =
  "An incident opens when 3 of the last 5 captures are past the threshold.";

export function progress(share, text) {
  return h("span.progress", h("progress", { value: share, "aria-label": "Calibration" }), text);
}

export function streamState({ state, calibration: { collected, needed } }) {
  if (state === "monitoring") return badge("plain", "eye", "Monitoring");
  return progress(collected / needed, `Calibrating, ${count(collected)} of ${count(needed)}`);
}

export function sourceState({ streams, calibrating, calibration_progress: share }) {
  if (!streams) return "No streams yet";
  if (!calibrating) return counted(streams, "stream");
  return progress(share, `${count(calibrating)} of ${count(streams)} calibrating`);
}

/** Whether the latest capture of a monitor's path is. */
export function isPastThreshold({ kind, status, last_value: score, thresholds }) {
  return kind === "monitor" && !status && score > (thresholds.upper ?? Infinity);
}

/**
 * Whether a count of alarms asks for action. Healthy alarms are a Poisson count, so a few more than
 * expected mean nothing. `troubled` is whether an incident is open.
 */
export function alarmRate(stream, troubled) {
  const { alarms, expected_alarms: expected } = stream;
  if (!expected && !alarms) return null;
  if (isPastThreshold(stream))
    return badge("warn", "alert", troubled ? "See the incident" : "Past the threshold");
  if (alarms <= expected + 3 * Math.sqrt(expected) + 2) return badge("good", "check", "Normal");
  return troubled
    ? badge("warn", "alert", "See the incident")
    : badge("plain", "check", "No need to act");
}

export function expectation({ expected_alarms: expected }) {
  if (expected < 0.05) return "none expected by chance";
  return `${expected < 10 ? expected.toFixed(1) : count(expected)} expected by chance`;
}
