// Asking the archive. Its answers are slow to make, and a view must stand without them.
import { aside } from "../shell/aside.js";
import { get } from "./api.js";

const PATIENCE_MS = 60_000;

/** Resolves to the answer, or to {problem} if the archive cannot give one. */
export function ask(parts, query) {
  return get(parts, query, PATIENCE_MS).catch((error) => {
    if (!error.status || error.wantsKey || error.status === 404) throw error;
    return { problem: error.message };
  });
}

/** As `aside`. An answer with a `problem` is asked for again. */
export function archived(key, version, fetch) {
  const explained = () => fetch().catch((error) => ({ problem: error.message }));
  return aside(key, version, explained, ({ problem }) => !problem);
}

/** An `ask` that makes each request only once, for as long as it is kept. */
export function askOnce() {
  const answers = new Map();
  return async (parts, query) => {
    const key = JSON.stringify([parts, query]);
    const answer = answers.get(key) ?? (await ask(parts, query));
    if (!answer.problem) answers.set(key, answer);
    return answer;
  };
}
