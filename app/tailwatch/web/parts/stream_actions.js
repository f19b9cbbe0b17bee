// Muting a test and deleting streams, wherever they are listed.
import { get, send } from "../client/api.js";
import { h } from "../shell/dom.js";
import { refresh } from "../shell/live.js";
import { placeName } from "../text/names.js";
import { confirmAction } from "./dialog.js";
import { icon } from "./icons.js";
import { settingFor, withMuted } from "./overrides.js";

export function streamName({ test, position }) {
  return [test, placeName(position).replace("Position", "position")].filter(Boolean).join(", ");
}

/** `brief` leaves only the icon, for a row of a table. */
export function muteButton(source, settings, test, brief = false) {
  const muting = !settingFor(settings, test, "muted");
  const [verb, path] = [muting ? "Mute" : "Unmute", ["sources", source, "settings"]];
  const effect = muting
    ? "Its open faults close, and it opens no incident and notifies nobody until it is unmuted. It is still measured, and its failures still count in yield."
    : "It can open incidents again.";
  const onClick = () =>
    confirmAction({
      title: `${verb} ${test}?`,
      body: [
        h("p", effect),
        h(
          "p.muted",
          `This holds at every position and for every product on ${source}.`,
          /[*?]/.test(test) && " It also holds for any test whose name differs only at a * or a ?.",
        ),
      ],
      verb,
      // Read anew, so that an override which a colleague has just added survives.
      action: async () => {
        await send("PUT", path, { overrides: withMuted(await get(path), test, muting) });
        await refresh();
      },
    });
  return button(brief && `${verb} ${test}`, muting ? "muted" : "bell", `${verb}…`, onClick);
}

export function deleteButton(source, filter, subject, { brief, label = "Delete", then = refresh }) {
  const onClick = () =>
    confirmAction({
      title: `Delete ${subject}?`,
      body: [
        h(
          "p",
          "The thresholds, the history and the last values are lost, and this cannot be undone. Open faults close. Alarms and parts stay.",
        ),
        h(
          "p.muted",
          "If the name is mistyped, mend it on the tester too, or the stream comes back with the next report.",
        ),
      ],
      verb: "Delete",
      danger: true,
      action: () => send("DELETE", ["sources", source, "streams"], undefined, filter).then(then),
    });
  return button(brief && `Delete ${subject}`, "trash", `${label}…`, onClick);
}

function button(hint, shape, text, onClick) {
  return hint
    ? h("button.quiet", { onClick, title: hint, "aria-label": hint }, icon(shape))
    : h("button", { onClick }, icon(shape), text);
}
