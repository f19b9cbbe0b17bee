// A test that is known by its name: this leads on to its stream, or to the worst of its streams.
// With `life` in the query, it leads to all the stream's values.
import { ApiError, get } from "../client/api.js";
import { forward, to } from "../shell/routes.js";

export async function load({ source, route, query }) {
  const { name = "", product, position, life, from, to: until } = query;
  const { items } = await get(["sources", source, "streams"], {
    test: name,
    product,
    sort: "worst",
  });
  const stream = items.find((one) => one.position === position) ?? items[0];
  if (!stream) throw new ApiError(404, "", { kind: "stream" });
  const zoomed = to.life(source, stream.id, { from, to: until });
  return forward(route, life == null ? to.stream(source, stream.id) : zoomed);
}
