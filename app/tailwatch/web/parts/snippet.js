// A command to copy.
import { Component, h } from "../shell/dom.js";

/** The service's address as this browser reaches it, with any proxy's prefix. */
export const SERVICE_URL = new URL(".", location.href).href.replace(/\/$/, "");

export class Snippet extends Component {
  // The clipboard is closed to a page on plain HTTP; the text is then left selected.
  copy = async () => {
    getSelection().selectAllChildren(this.base.querySelector("pre"));
    const copied = await navigator.clipboard?.writeText(this.props.text).then(
      () => true,
      () => false,
    );
    this.setState({ said: copied ? "Copied" : "Selected" });
  };

  render({ text }, { said }) {
    return h(
      "div.snippet",
      h("pre", text),
      h(
        "button.quiet",
        { type: "button", onClick: this.copy, onBlur: () => this.setState({ said: null }) },
        said ?? "Copy",
      ),
    );
  }
}
