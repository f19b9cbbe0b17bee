// A call made from an operation and the values given for it.
import { SERVICE_URL } from "../parts/snippet.js";

/** `values` has each parameter's text by name. One left empty is not sent. */
export function targetOf({ path, parameters }, values) {
  const given = parameters.filter(
    (parameter) => parameter.in === "query" && values[parameter.name],
  );
  const search = String(new URLSearchParams(given.map(({ name }) => [name, values[name]])));
  const filled = path.replace(/\{(\w+)\}/g, (_, name) =>
    values[name] ? encodeURIComponent(values[name]) : name.toUpperCase(),
  );
  return SERVICE_URL + filled + (search && `?${search}`);
}

export function exampleValues({ parameters }) {
  return Object.fromEntries(
    parameters.map(({ name, schema }) => [name, schema.examples?.[0] ?? ""]),
  );
}

/** The first kind of body that a call takes: its `type`, `schema` and `examples`. */
export function bodyOf({ requestBody }) {
  const [[type, about] = []] = Object.entries(requestBody?.content ?? {});
  return { type, examples: {}, ...about };
}

/** Each example body, as [name, text]. */
export function exampleBodies(operation) {
  const text = (value) => (typeof value === "string" ? value : readable(value));
  return Object.entries(bodyOf(operation).examples).map(([name, { value }]) => [name, text(value)]);
}

/** Indented JSON in which a list of numbers stays on one line. */
export function readable(value) {
  return JSON.stringify(value, null, 2).replace(/\[\n[-+\d.e,\snul]+\]/g, (list) =>
    list.replace(/\s+/g, "").replaceAll(",", ", "),
  );
}

export function curl(operation, body, withKey) {
  const { method } = operation;
  const lines = [
    `curl ${method === "GET" ? "" : `-X ${method} `}${targetOf(operation, exampleValues(operation))}`,
    withKey && '-H "Authorization: Bearer $TAILWATCH_API_KEY"',
    body && `-H 'Content-Type: ${bodyOf(operation).type}'`,
    !body && bodyOf(operation).schema?.format === "binary" && "--data-binary @FILE",
    body && `-d '${body.replaceAll("'", "'\\''")}'`,
  ];
  return lines.filter(Boolean).join(" \\\n  ");
}
