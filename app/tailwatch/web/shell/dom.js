// Elements are described, never written as markup, so a user's text can only ever be text.
import { createElement, isValidElement, render } from "../vendor/preact/preact.module.js";

export { Component } from "../vendor/preact/preact.module.js";

/** h("a.button.primary", {href}, "Open"). The properties may be left out. */
export function h(type, ...children) {
  const given = children[0]?.constructor === Object && !isValidElement(children[0]);
  const props = given ? children.shift() : {};
  if (typeof type !== "string") return createElement(type, props, ...children);
  const [tag, ...classes] = type.split(".");
  const names = [...classes, props.class].filter(Boolean).join(" ");
  return createElement(tag, { ...props, class: names || undefined }, ...children);
}

/** Change only what differs. A row that moves in its list keeps the focus. */
export function draw(content, parent) {
  const focused = document.activeElement;
  render(content, parent);
  if (focused?.isConnected && document.activeElement === document.body) {
    focused.focus({ preventScroll: true });
  }
}
