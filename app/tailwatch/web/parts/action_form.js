// A form that runs one action at a time and says how it went.
import { Component, h } from "../shell/dom.js";

/** `action(form)` may resolve to a few words of success. An error's `field` gets the focus. */
export class ActionForm extends Component {
  submit = async (event) => {
    event.preventDefault();
    const form = event.target;
    if (this.busy) return;
    this.busy = true;
    this.setState({ done: null, error: null });
    try {
      this.setState({ done: await this.props.action(form) });
    } catch (error) {
      this.setState({ error });
      const field = form.elements.namedItem(error.field ?? "");
      field?.closest("details")?.setAttribute("open", "");
      field?.focus();
    } finally {
      this.busy = false;
    }
  };

  render({ children, buttons }, { done, error }) {
    return h(
      "form.stack",
      {
        onSubmit: this.submit,
        onInput: () => this.setState({ done: null }),
        "aria-busy": Boolean(this.busy),
      },
      children,
      h(
        "div.buttons",
        error && h("p.problem", { role: "alert" }, error.message),
        h("p.done", { role: "status" }, done),
        buttons,
      ),
    );
  }
}
