// How far calibration has come, and whether alarms keep to the risk.
import { h } from "../shell/dom.js";
import { count, counted, figure } from "../text/numbers.js";
import { badge } from "./blocks.js";

export function progress(share, text) {
  return h("span.progress", h("progress", { value: share, "aria-label": "Calibration" }), text);
}

export function streamState({ state, calibration: { collected, needed } }) {
  if (state === "monitoring") return badge("plain", "eye", "Monitoring");
  return progress(collected / needed, `Calibrating, ${count(collected)} of ${count(needed)}`);
}

export function sourceState({ streams, calibrating, calibration_progress: share }) {
  if (!streams) return "No streams yet";
  if (!calibrating) return `${counted(streams, "stream")}, calibrated`;
  return progress(share, `${count(calibrating)} of ${count(streams)} calibrating`);
}

/** Healthy alarms are a Poisson count, so a few more than expected mean nothing. */
export function alarmRate({ alarms, expected_alarms: expected }) {
  if (!expected && !alarms) return null;
  if (alarms <= expected + 3 * Math.sqrt(expected) + 2)
    return badge("good", "check", "Within the risk");
  const times = alarms / expected;
  return badge(
    "warn",
    "alert",
    times < 100 ? `${figure(times, 2)}× the risk` : "Far above the risk",
  );
}

export function expectation({ expected_alarms: expected }) {
  if (expected < 0.05) return "none expected";
  return `${expected < 10 ? expected.toFixed(1) : count(expected)} expected`;
}
