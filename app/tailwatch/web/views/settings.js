// A source's settings.
import { description, get, send } from "../client/api.js";
import { isArchiving } from "../client/archive_state.js";
import { backtestCard, loadBacktest, startBacktest } from "../parts/backtest.js";
import { confirmAction } from "../parts/dialog.js";
import { recalibrateButton } from "../parts/recalibrate.js";
import { fieldsOf, SettingsForm } from "../parts/settings_form.js";
import { sourceHead } from "../parts/source_head.js";
import { h } from "../shell/dom.js";
import { to } from "../shell/routes.js";
import { counted } from "../text/numbers.js";

export const title = (_, { source }) => `Settings of ${source}`;

export function load(context) {
  const { source } = context;
  return Promise.all([
    get(["sources", source]),
    get(["sources", source, "settings"]),
    description().then(fieldsOf),
    loadBacktest(context),
  ]);
}

export function draw([status, settings, fields, backtest], { source }) {
  const save = (change) => send("PUT", ["sources", source, "settings"], change);
  const tryOut = isArchiving() && ((change) => startBacktest(source, change, fields));
  return [
    sourceHead(status, "settings", [
      recalibrateButton(
        source,
        {},
        `all of ${source} (${counted(status.streams, "stream")})`,
        "Recalibrate all",
      ),
      h("button", { onClick: () => deleteSource(status) }, "Delete the source…"),
    ]),
    backtest && backtestCard(backtest, source, fields),
    h(SettingsForm, { key: "form", settings, fields, save, tryOut }),
  ];
}

function deleteSource({ name, values }) {
  confirmAction({
    title: `Delete ${name}?`,
    body: [
      h(
        "p",
        `All that it has learned from ${counted(values, "value")} is lost, with its parts, incidents and settings. This cannot be undone.`,
      ),
      h(
        "label.field",
        "Type its name to confirm",
        h("input", { name: "name", required: true, autocomplete: "off" }),
      ),
    ],
    verb: "Delete",
    danger: true,
    action: async ({ name: typed }) => {
      if (typed !== name) throw new Error(`That is not its name. Type ${name}.`);
      await send("DELETE", ["sources", name]);
      location.hash = to.overview();
    },
  });
}
