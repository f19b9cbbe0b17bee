// Recalibration throws learning away, so it always asks first.
import { send } from "../client/api.js";
import { h } from "../shell/dom.js";
import { refresh } from "../shell/live.js";
import { confirmAction } from "./dialog.js";

export function recalibrateButton(source, filter, subject, label = "Recalibrate") {
  const onClick = () =>
    confirmAction({
      title: `Recalibrate ${subject}?`,
      body: [
        h(
          "p",
          "The learned thresholds are forgotten and learned again from the next values. There are no alarms until then, and this cannot be undone.",
        ),
        h("p", "Do it after a repair or a deliberate change, when what comes next is healthy."),
      ],
      verb: "Recalibrate",
      danger: true,
      action: () => send("POST", ["sources", source, "recalibrate"], filter).then(refresh),
    });
  return h("button", { onClick }, `${label}…`);
}
