// What client.fetch and createFetch share: the size of a Request's body, and the values that a field may have.
import assert from "node:assert/strict";
import fs from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { runInNewContext } from "node:vm";
import { createFetch } from "../../mod.ts";
import { toBytes, until } from "../support/wire.ts";
import { clientFor, loopback, MIB, origin, redirect, reply, scratchFolder } from "./helpers.ts";

const KINDS = { "client.fetch": (t) => clientFor(t).fetch, createFetch: (t) => createFetch(clientFor(t)) };

for (const [name, fetchFor] of Object.entries(KINDS)) {
  test(`${name} sends a Request of known size with its length, and again after a 307`, async (t) => {
    const server = await origin(t, ({ url }) => url === "/moved" ? redirect(307, "/") : reply());
    const fetch = fetchFor(t);
    const text = "0123456789".repeat(MIB / 8);
    const path = join(scratchFolder(t), "a.bin");
    fs.writeFileSync(path, text);
    const form = new FormData();
    form.append("file", new File([text], "a.bin"));
    const file = globalThis.Bun?.file(path) ?? await fs.openAsBlob?.(path) ?? new Blob([text]);
    const bodies = [text, toBytes(text), new Blob([text, ""]), new File([text], "a.bin"), file, form];
    for (const [index, body] of bodies.entries()) {
      const made = new Request(`${server.url}/moved`, { method: "PUT", body });
      const type = made.headers.get("content-type") ?? undefined;
      const request = [made, made.clone(), new Request(made.clone(), { redirect: "follow" })][index % 3];
      assert.equal(await (await fetch(request)).text(), "ok");
      assert.ok(request.bodyUsed);
      for (const sent of server.requests.splice(0)) {
        assert.deepEqual([sent.get("content-length"), sent.get("content-type")], [String(sent.body.length), type]);
        assert.ok(body === form ? sent.body.includes(text) : sent.body === text, `body ${index}`);
      }
    }
  });

  test(`${name} sends a Request's stream as it comes, whatever its kind`, async (t) => {
    const server = await origin(t);
    for (const type of [undefined, "bytes"]) {
      let input;
      const body = new ReadableStream({ type, start: (controller) => void (input = controller) });
      const transport = loopback();
      const fetch = name === "createFetch" ? createFetch({ transport }) : clientFor(t, { transport }).fetch;
      const answer = fetch(new Request(server.url, { method: "PUT", body, duplex: "half" }));
      await until(() => transport.open.size === 1);
      input.enqueue(toBytes("late"));
      input.close();
      await (await answer).text();
      assert.deepEqual(server.requests.at(-1).chunks, ["late"]);
    }
  });

  test(`${name} takes any value for a field, trimmed, but none that leaves its line`, async (t) => {
    const server = await origin(t);
    const fetch = fetchFor(t);
    const headers = { A: "token\n", B: true, C: 12n, D: "\r\n \tx y\t", E: new URL("http://a.test/"), F: "\xa0" };
    await fetch(server.url, { headers });
    assert.deepEqual([..."abcdef"].map(server.requests[0].get), [
      "token",
      "true",
      "12",
      "x y",
      "http://a.test/",
      "\xa0",
    ]);
    for (const value of ["a\r\nX-Admin: yes", "a\0", "\u20ac"]) {
      await assert.rejects(fetch(server.url, { headers: { A: value } }), /Cannot use the value of field A/);
    }
    assert.equal(server.requests.length, 1);
  });

  test(`${name} sends bytes from another realm`, async (t) => {
    const server = await origin(t);
    for (const suffix of ["", ".buffer"]) {
      await fetchFor(t)(server.url, { method: "PUT", body: runInNewContext(`Uint8Array.of(97, 98)${suffix}`) });
    }
    assert.deepEqual(server.requests.map(({ body }) => body), ["ab", "ab"]);
  });
}

test("in client.fetch, null still leaves a field out and an array repeats it", async (t) => {
  const server = await origin(t);
  await clientFor(t).fetch(server.url, { headers: { "User-Agent": null, A: ["1 ", true], B: undefined } });
  const fields = server.requests[0].fields.filter(([name]) => name !== "Host" && name !== "Accept-Encoding");
  assert.deepEqual(fields, [["A", "1"], ["A", "true"]]);
});
