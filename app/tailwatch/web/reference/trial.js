// Makes a real call to this service and shows the answer as it arrives.
import { ApiError } from "../client/api.js";
import { authorization } from "../client/key.js";
import { askForKey } from "../client/key_prompt.js";
import { confirmAction } from "../parts/dialog.js";
import { Component, h } from "../shell/dom.js";
import { bodyOf, exampleBodies, exampleValues, readable, targetOf } from "./request.js";

const MOST_SHOWN = 50_000;

export class Trial extends Component {
  submit = async (event) => {
    event.preventDefault();
    const { operation } = this.props;
    const values = Object.fromEntries(new FormData(event.target));
    const question = {
      title: "Delete it for good?",
      body: h("p", `DELETE ${targetOf(operation, values)}`),
      verb: "Delete",
      danger: true,
      action: async () => {},
    };
    if (operation.method !== "DELETE" || (await confirmAction(question))) await this.call(values);
  };

  async call(values) {
    const { operation } = this.props;
    this.running?.abort();
    const running = (this.running = new AbortController());
    const headers = authorization();
    for (const { name, in: where } of operation.parameters) {
      if (where === "header" && values[name]) headers[name] = values[name];
    }
    if (values.body) headers["Content-Type"] = bodyOf(operation).type;
    this.setState({ status: "Waiting…", text: "", open: true });
    try {
      const response = await fetch(targetOf(operation, values), {
        method: operation.method,
        headers,
        body: values.body || null,
        signal: running.signal,
      });
      this.setState({ status: `${response.status} ${response.statusText}` });
      const answer = await this.read(response);
      const refusal = new ApiError(response.status, answer?.detail);
      if (refusal.wantsKey && (await askForKey(refusal))) await this.call(values);
    } catch {
      if (!running.signal.aborted) this.setState({ status: "The service did not answer." });
    }
    if (this.running === running) this.setState({ open: false });
  }

  // Piece by piece, because the feed of events never ends.
  async read(response) {
    const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
    const isJson = response.headers.get("Content-Type")?.includes("json");
    let text = "";
    for (let piece; reader && !(piece = await reader.read()).done;) {
      text = isJson ? text + piece.value : (text + piece.value).slice(-MOST_SHOWN);
      if (!isJson) this.setState({ text });
    }
    const answer = isJson && text ? JSON.parse(text) : null;
    if (answer) this.setState({ text: readable(answer) });
    return answer;
  }

  render({ operation }, { status, text, open }) {
    const examples = exampleValues(operation);
    const input = ({ name, required }) =>
      h(
        "label.field",
        name,
        h("input", { name, required, defaultValue: examples[name], autocomplete: "off" }),
      );
    const body = exampleBodies(operation)[0]?.[1] ?? "";
    return h(
      "details.trial",
      h("summary", "Try it"),
      h(
        "form.stack",
        { onSubmit: this.submit },
        operation.parameters.length > 0 && h("div.fields", operation.parameters.map(input)),
        operation.requestBody &&
          h(
            "label.field",
            "Body",
            h("textarea", {
              name: "body",
              rows: Math.min(body.split("\n").length + 1, 18),
              spellcheck: false,
              defaultValue: body,
            }),
          ),
        h(
          "div.buttons",
          h("p.muted", operation.method === "GET" ? "" : "This is a real call to this service."),
          open && h("button", { type: "button", onClick: () => this.running.abort() }, "Stop"),
          h("button.primary", "Send"),
        ),
        h("b", { role: "status" }, status),
        text &&
          h(
            "pre.reply",
            { tabIndex: 0 },
            text.length > MOST_SHOWN ? `${text.slice(0, MOST_SHOWN)}\n…` : text,
          ),
      ),
    );
  }
}
