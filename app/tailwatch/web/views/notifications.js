// Who is told of incidents, and trying it.
import { get, send } from "../client/api.js";
import { ActionForm } from "../parts/action_form.js";
import { badge, card, heading } from "../parts/blocks.js";
import { Snippet } from "../parts/snippet.js";
import { h } from "../shell/dom.js";
import { redraw } from "../shell/live.js";

const TOLD = {
  notice: "any incident",
  warning: "a warning or a critical incident",
  critical: "a critical incident",
};
const EXAMPLE = `export TAILWATCH_NOTIFY_URLS="slack://TOKEN_A/TOKEN_B/TOKEN_C mailtos://USER:PASSWORD@mail.example.com?to=shift@example.com"
export TAILWATCH_PUBLIC_URL=https://tailwatch.example.com`;

let delivered = new Map();

export const place = "Notifications";
export const title = () => place;
export const load = () => get(["notifications"]);

export function draw({ to: addresses, severity, link }) {
  return [
    heading({ title: place }),
    card(
      "Who is told",
      addresses.length
        ? h(
            ActionForm,
            { action: tryThem, buttons: h("button.primary", "Send a test notification") },
            h(
              "p",
              `A message goes out when ${TOLD[severity]} opens, gets worse or closes. Its link leads to ${link}.`,
            ),
            h("ul.uploads", addresses.map(addressRow)),
          )
        : h("p", "Nobody is. Incidents appear only on this dashboard until an address is set."),
    ),
    card(
      addresses.length ? "Changing the addresses" : "Setting an address",
      h(
        "div",
        h(
          "p",
          "Addresses hold passwords, so they are set where the service is started, and not here. Slack, Teams, e-mail and any other Apprise address will do. Restart the service afterwards.",
        ),
        h(Snippet, { text: EXAMPLE }),
      ),
    ),
  ];
}

function addressRow(name) {
  const outcome = delivered.get(name)
    ? badge("good", "check", "Sent")
    : badge("bad", "alert", "Not sent");
  return h("li", h("b", name), " ", delivered.has(name) && outcome);
}

async function tryThem() {
  delivered = new Map();
  redraw();
  const { items } = await send("POST", ["notifications", "test"]);
  delivered = new Map(items.map((item) => [item.to, item.delivered]));
  redraw();
  if (items.every((item) => item.delivered)) return "Sent. Check that it has arrived.";
  throw new Error(
    "Not every address took it. Check the address, and that the service can reach that host.",
  );
}
