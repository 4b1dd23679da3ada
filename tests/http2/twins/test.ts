// Stands in for node:test.
import assert from "node:assert/strict";
import { test as register } from "node:test";

/** The protocols of the requests that have reached a handler during the current test. */
export const protocols = new Set();
let file;

/** Takes the tests that `load` declares, less those whose names hold one of `excluded`. */
export async function registering(path, excluded, load) {
  file = { path, excluded, unused: new Set(excluded) };
  await load();
  assert.deepEqual([...file.unused], [], `${path} has no such tests to leave out`);
}

export function test(name, ...rest) {
  const exclusion = file.excluded.find((part) => name.includes(part));
  if (exclusion !== undefined) return void file.unused.delete(exclusion);
  const run = rest.pop();
  register(`over HTTP/2, ${file.path}: ${name}`, ...rest, async (t) => {
    protocols.clear();
    await run(t);
    assert.ok(protocols.has("h2"), "No request went over HTTP/2: list this test among those to leave out");
  });
}
