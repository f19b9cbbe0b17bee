// How the archive is doing, which every view may need and none waits for twice.
import { get } from "./api.js";

const FRESH_MS = 5000;

/** As GET /v1/archive gives it. It is empty until that has answered. */
export const archive = {};

let askedAt = -Infinity;

export function isArchiving() {
  return Boolean(archive.state) && archive.state !== "off";
}

export async function checkArchive() {
  if (archive.state && performance.now() - askedAt < FRESH_MS) return;
  askedAt = performance.now();
  // The view's own requests say what is wrong when the service fails.
  const asked = get(["archive"]).then(
    (found) => Object.assign(archive, found),
    () => {},
  );
  if (!archive.state) await asked;
}
