// Calls to the public API. The key travels in a header, never in an address.
import { address } from "../shell/routes.js";
import { setClock } from "../text/times.js";
import { authorization, heldKey } from "./key.js";
import { askForKey } from "./key_prompt.js";

const READ_PATIENCE_MS = 10_000;

let actionsUnderWay = 0;
let described;

/** While this holds, a refused key is the action's to ask about, and the view can stay. */
export function isActing() {
  return actionsUnderWay > 0;
}

/** `status` is 0 when no answer came. */
export class ApiError extends Error {
  constructor(status, message, { field, kind } = {}) {
    super(message);
    this.status = status;
    this.field = field;
    this.kind = kind;
    this.isOutage = status === 0 || status === 429 || status >= 500;
    this.wantsKey = status === 401 || (status === 403 && Boolean(heldKey()));
  }
}

export function get(parts, query, patience = READ_PATIENCE_MS) {
  return call(address(parts, query), { signal: AbortSignal.timeout(patience) });
}

/** The OpenAPI document, which is fetched once. */
export async function description() {
  return (described ??= await call("../openapi.json", {}));
}

/** `body` is a file or anything JSON can hold. */
export function send(method, parts, body, query) {
  const [type, content] =
    body instanceof Blob
      ? ["application/octet-stream", body]
      : ["application/json", JSON.stringify(body)];
  return withKey(() =>
    call(address(parts, query), { method, body: content, headers: { "Content-Type": type } }),
  );
}

export async function download(parts, query, fileName) {
  const blob = await withKey(() => call(address(parts, query), {}, "blob"));
  const href = URL.createObjectURL(blob);
  Object.assign(document.createElement("a"), { href, download: fileName }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** For what a view can do without: a thing that is gone becomes null. */
export function orNull(error) {
  if (error.status === 404) return null;
  throw error;
}

async function withKey(action) {
  for (;;) {
    actionsUnderWay += 1;
    try {
      return await action();
    } catch (error) {
      if (!error.wantsKey || !(await askForKey(error))) throw error;
    } finally {
      actionsUnderWay -= 1;
    }
  }
}

async function call(path, options, kind = "json") {
  let response;
  try {
    const headers = { ...options.headers, ...authorization() };
    response = await fetch(`v1/${path}`, { ...options, headers, cache: "no-store" });
    setClock(response.headers.get("Date"));
    if (response.status === 204) return null;
    if (response.ok) return await response[kind]();
  } catch {
    throw new ApiError(0, "The service did not answer.");
  }
  // A proxy's error is not a problem document.
  const problem = await response.json().catch(() => ({}));
  throw new ApiError(response.status, problem.detail ?? `HTTP ${response.status}`, problem);
}
