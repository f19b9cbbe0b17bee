// A JSON schema as a list of fields, with nested objects folded away.
import { h } from "../shell/dom.js";

const BOUNDS = {
  minimum: "at least",
  exclusiveMinimum: "above",
  maximum: "at most",
  exclusiveMaximum: "below",
  maxLength: "longest",
  maxItems: "most items",
};

/** Paragraphs, with `code` in backticks. */
export function prose(text) {
  const pieces = (paragraph) =>
    paragraph.split("`").map((piece, at) => (at % 2 ? h("code", piece) : piece));
  return text && text.split(/\n\s*\n/).map((paragraph) => h("p", pieces(paragraph)));
}

export function schemaFields(schema, schemas, within = []) {
  const objects = objectsIn(schema, schemas).filter((object) => !within.includes(object));
  if (!objects.length) return null;
  return objects.map((object) => [
    h("div.muted", prose(object.description)),
    fieldList(
      Object.entries(object.properties).map(([name, field]) => ({
        name,
        schema: field,
        required: object.required?.includes(name),
      })),
      schemas,
      [...within, object],
    ),
  ]);
}

/** Each field is {name, schema, required, description}, as an OpenAPI parameter is. */
export function fieldList(fields, schemas, within = []) {
  const item = ({ name, schema, required, description = schema.description }) => {
    const nested = schemaFields(schema, schemas, within);
    return h(
      "li",
      h("code.name", name),
      h(
        "div",
        h(
          "p.type",
          typeName(schema, schemas),
          required && h("b.required", " required"),
          constraints(schema),
        ),
        prose(description),
        nested && h("details", h("summary", "Fields"), nested),
      ),
    );
  };
  return h("ul.schema", fields.map(item));
}

function resolved(schema, schemas) {
  return schema.$ref ? schemas[schema.$ref.split("/").at(-1)] : schema;
}

function objectsIn(schema, schemas) {
  const own = resolved(schema, schemas);
  if (own.properties) return [own];
  const inner =
    own.anyOf ??
    [own.items, own.additionalProperties].filter((part) => part?.constructor === Object);
  return inner.flatMap((part) => objectsIn(part, schemas));
}

function typeName(schema, schemas) {
  const own = resolved(schema, schemas);
  const name = (part) => typeName(part, schemas);
  const element = (part) => (part.anyOf || part.enum ? `(${name(part)})` : name(part));
  if (own.enum) return own.enum.map((value) => JSON.stringify(value)).join(" | ");
  if (own.anyOf) return [...new Set(own.anyOf.map(name))].join(" | ");
  if (own.items) return `list of ${element(own.items)}`;
  if (own.additionalProperties?.constructor === Object)
    return `map of ${element(own.additionalProperties)}`;
  return own.type ?? "any";
}

function constraints(schema) {
  const all = Object.assign({}, ...(schema.anyOf ?? []), schema);
  // The bounds that only keep a number finite are not worth reading.
  const bounds = Object.entries(BOUNDS)
    .filter(([key]) => Math.abs(all[key]) < 1e15)
    .map(([key, words]) => `${words} ${all[key]}`);
  const fallback = JSON.stringify(all.default ?? "");
  if (!['""', "[]", "{}"].includes(fallback)) bounds.push(`default ${fallback}`);
  return bounds.map((text) => ` · ${text}`);
}
