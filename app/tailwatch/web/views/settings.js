// A source's settings.
import { description, get, send } from "../client/api.js";
import { recalibrateButton } from "../parts/recalibrate.js";
import { fieldsOf, SettingsForm } from "../parts/settings_form.js";
import { sourceHead } from "../parts/source_head.js";
import { h } from "../shell/dom.js";
import { counted } from "../text/numbers.js";

export const title = (_, { source }) => `Settings of ${source}`;

export function load({ source }) {
  return Promise.all([
    get(["sources", source]),
    get(["sources", source, "settings"]),
    description().then(fieldsOf),
  ]);
}

export function draw([status, settings, fields], { source }) {
  const save = (change) => send("PUT", ["sources", source, "settings"], change);
  return [
    sourceHead(
      status,
      "settings",
      recalibrateButton(
        source,
        {},
        `all of ${source} (${counted(status.streams, "stream")})`,
        "Recalibrate all",
      ),
    ),
    h(SettingsForm, { settings, fields, save }),
  ];
}
