// A test that is known by its name: this leads on to its stream, or to the worst of its streams.
import { ApiError, get } from "../client/api.js";
import { forward, to } from "../shell/routes.js";

export async function load({ source, route, query: { name = "", product, position } }) {
  const { items } = await get(["sources", source, "streams"], {
    test: name,
    product,
    sort: "worst",
  });
  const stream = items.find((one) => one.position === position) ?? items[0];
  if (!stream) throw new ApiError(404, "", { kind: "stream" });
  return forward(route, to.stream(source, stream.id));
}
