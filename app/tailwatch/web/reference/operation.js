// One call: what it takes, what it answers, examples, and a form to try it.
import { heldKey } from "../client/key.js";
import { Snippet } from "../parts/snippet.js";
import { h } from "../shell/dom.js";
import { bodyOf, curl, exampleBodies } from "./request.js";
import { fieldList, prose, schemaFields } from "./schema.js";
import { Trial } from "./trial.js";

const BODIES = {
  "application/json": "A JSON object, as in the example.",
  "application/octet-stream": "A file, as it is.",
  "text/plain": "Text, as in the example.",
};

export function methodTag(method) {
  return h("span.method", { class: method.toLowerCase() }, method);
}

export function operationSection(operation, schemas) {
  const {
    operationId: id,
    method,
    path,
    description,
    parameters,
    requestBody,
    responses,
  } = operation;
  const bodies = exampleBodies(operation);
  const example = ([name, body]) => [
    h("h4", name ? `Example: ${name}` : "Example"),
    h(Snippet, { text: curl(operation, body, heldKey()) }),
  ];
  return h(
    "section.card.operation",
    { id },
    h("h3", methodTag(method), " ", h("a", { href: `#${id}` }, path)),
    prose(description),
    h(
      "div.columns",
      h(
        "div",
        parameters.length > 0 && [h("h4", "Parameters"), fieldList(merged(parameters), schemas)],
        requestBody && [
          h("h4", requestBody.required ? "Body" : "Body, if any"),
          schemaFields(bodyOf(operation).schema, schemas) ??
            h("p.muted", BODIES[bodyOf(operation).type]),
        ],
        h("h4", "Answers"),
        Object.entries(responses).map(([status, response]) => answer(status, response, schemas)),
      ),
      h("div", (bodies.length ? bodies : [[]]).map(example), h(Trial, { operation })),
    ),
  );
}

/** Neighbours with the same description share a row. */
function merged(parameters) {
  const rows = [];
  for (const parameter of parameters) {
    if (parameter.description && parameter.description === rows.at(-1)?.description)
      rows.at(-1).name += `, ${parameter.name}`;
    else rows.push({ ...parameter });
  }
  return rows;
}

function answer(status, { description, content = {} }, schemas) {
  const [[type, { schema = {} }] = ["", {}]] = Object.entries(content);
  const line = [
    h("b", status),
    " ",
    description.replace("Successful Response", type || "No content"),
  ];
  const fields = schemaFields(schema, schemas);
  return fields ? h("details.answer", h("summary", line), fields) : h("p.answer", line);
}
