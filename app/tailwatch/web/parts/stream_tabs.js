// What leads from a stream's latest values to all of them, and back.
import { isArchiving } from "../client/archive_state.js";
import { to } from "../shell/routes.js";
import { tabs } from "./blocks.js";

export function streamTabs({ source, id }, isLife) {
  return (
    isArchiving() &&
    tabs("Test", [
      ["Now", to.stream(source, id), !isLife],
      ["Whole life", to.life(source, id), isLife],
    ])
  );
}
