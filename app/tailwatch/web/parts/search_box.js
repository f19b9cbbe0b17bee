// A search field that waits for a pause in typing, and that no refresh overwrites.
import { Component, h } from "../shell/dom.js";

const PAUSE_MS = 150;

export class SearchBox extends Component {
  componentDidMount() {
    this.base.value = this.props.text;
  }

  // The text changes from outside when the user goes back in the history.
  componentDidUpdate({ text }) {
    if (text !== this.props.text && document.activeElement !== this.base) this.componentDidMount();
  }

  componentWillUnmount() {
    clearTimeout(this.timer);
  }

  typed = () => {
    const view = location.hash.split("?")[0];
    clearTimeout(this.timer);
    this.timer = setTimeout(() => {
      if (location.hash.split("?")[0] === view) this.props.onSearch(this.base.value.trim());
    }, PAUSE_MS);
  };

  render({ label }) {
    return h("input", {
      type: "search",
      placeholder: label,
      "aria-label": label,
      onInput: this.typed,
    });
  }
}
