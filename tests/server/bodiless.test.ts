import assert from "node:assert/strict";
import { test } from "node:test";
import { request, start } from "../support/server.ts";

const framingOf = (head) => [head.status, head.get("content-length"), head.get("transfer-encoding")];

for (const fields of [{}, { "Content-Length": 5 }, { "Transfer-Encoding": "chunked" }]) {
  test(`a 204, a 205 and a 2xx to CONNECT have no body, and no framing from ${JSON.stringify(fields)}`, async (t) => {
    const { open, errors } = await start(t, async (req, res) => {
      await res.writeHead(Number(req.fields.get("status")), fields).write("hel");
      await res.end("lo");
    });
    const wire = await open(
      request("GET /", "Status: 204"),
      request("GET /", "Status: 205"),
      request("CONNECT h:1", "Status: 200"),
    );
    assert.deepEqual(framingOf(await wire.head()), [204, undefined, undefined]);
    assert.deepEqual(framingOf(await wire.head()), [205, "0", undefined]);
    assert.deepEqual(framingOf(await wire.head()), [200, undefined, undefined]);
    assert.deepEqual([await wire.rest(), errors], ["", []]);
  });
}

test("an interim response and a tunnel's have no framing", async (t) => {
  const { open } = await start(t, async (_req, res) => {
    await res.writeInterim(103, { "Content-Length": 1 });
    (await res.upgrade(200, { "Transfer-Encoding": "chunked" })).close();
  });
  const wire = await open(request("CONNECT h:1"));
  assert.deepEqual(framingOf(await wire.head()), [103, undefined, undefined]);
  assert.deepEqual(framingOf(await wire.head()), [200, undefined, undefined]);
});

test("a 304 keeps the length that describes what it stands for", async (t) => {
  const { ask } = await start(t, (_req, res) => res.writeHead(304, { "Content-Length": 5 }).end());
  assert.deepEqual(framingOf(await ask()), [304, "5", undefined]);
});
