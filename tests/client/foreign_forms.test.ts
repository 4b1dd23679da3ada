import assert from "node:assert/strict";
import { test } from "node:test";
import { clientFor, origin } from "./helpers.ts";

test("a library's own FormData is sent with its own kind of File", async (t) => {
  const blob = new Blob(["content"]);
  const file = {
    [Symbol.toStringTag]: "File",
    name: "a.txt",
    type: "text/plain",
    size: 7,
    stream: () => blob.stream(),
  };
  const form = { [Symbol.toStringTag]: "FormData", [Symbol.iterator]: () => [["upload", file]].values() };
  const server = await origin(t);
  await clientFor(t).postContent(server.url, form);
  assert.match(server.requests[0].body, /filename="a.txt"\r\nContent-Type: text\/plain\r\n\r\ncontent\r\n--/);
});
