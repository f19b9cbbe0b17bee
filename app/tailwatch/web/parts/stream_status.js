// Whether a stream asks for action, in a few words.
import { h } from "../shell/dom.js";
import { capitalised } from "../text/names.js";
import { count, quantity, stepOf } from "../text/numbers.js";
import { badge } from "./blocks.js";
import { OPENS_AN_INCIDENT, isPastThreshold } from "./health.js";
import { SEVERITIES, incidentsOn } from "./incident_list.js";
import { settingFor } from "./overrides.js";

/** `incidents` are the source's unclosed ones, worst first. */
export function streamStatus(stream, settings, incidents) {
  const [incident] = incidentsOn(incidents, stream);
  const { collected, needed } = stream.calibration;
  if (settingFor(settings, stream.test, "muted")) return badge("plain", "muted", "Muted");
  if (incident?.state === "acknowledged") return badge("plain", "eye", "In hand");
  if (incident) {
    const [look, shape, , urge] = SEVERITIES[incident.severity];
    return badge(look, shape, capitalised(urge));
  }
  if (isPastThreshold(stream))
    return h("span", { title: OPENS_AN_INCIDENT }, badge("warn", "alert", "Past the threshold"));
  if (stream.failed) return badge("warn", "alert", "Last one failed");
  if (stream.state === "calibrating")
    return h("span.muted", `Learning, ${count(collected)} of ${count(needed)}`);
  const isLow = stream.cpk != null && stream.cpk < settingFor(settings, stream.test, "cpk_target");
  return h("span.muted", isLow ? "No action yet" : "No action");
}

export function lastValue({ last_value: value, failed, unit, thresholds, limits }) {
  const text = quantity(value, unit, stepOf(thresholds, limits));
  return failed ? h("b.outside", { title: "Outside its limits" }, text) : text;
}
