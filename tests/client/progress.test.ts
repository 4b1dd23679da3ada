import assert from "node:assert/strict";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { sleep, until } from "../support/wire.ts";
import { clientFor, failure, head, loopback, MIB, origin, pieces, redirect, reply } from "./helpers.ts";

/** A progress callback that keeps its `reports`, and their `sizes` without the speed. */
function recorder() {
  const record = (total, progress, speed) => {
    record.reports.push({ total, progress, speed });
    record.sizes.push([total, progress]);
  };
  return Object.assign(record, { reports: [], sizes: [] });
}

test("both directions report every second, and once at the end", async (t) => {
  const server = await origin(t, ({ method }) => method === "GET" ? reply("x".repeat(3000)).slice(0, -1000) : reply());
  const [down, up] = [recorder(), recorder()];
  const download = clientFor(t, { onProgressChanged: down }).getContent(server.url);
  await until(() => server.requests.length === 1);
  const body = (async function* () {
    yield "abc";
    await until(() => up.sizes.length > 0);
    yield "de";
  })();
  await clientFor(t).post(server.url, body, { onUploadProgress: up });
  await until(() => down.sizes.length > 0);
  await server.wires[0].send("x".repeat(1000));
  await download;
  assert.deepEqual([down.sizes[0], down.sizes.at(-1), up.sizes], [[3000, 2000], [3000, 3000], [[0, 3], [0, 5]]]);
  assert.ok(down.reports[0].speed > 100 && down.reports[0].speed < 2200, `${down.reports[0].speed} bytes a second`);
});

test("a download counts the last response's bytes on the wire, with a total of 0 when unknown", async (t) => {
  const packed = gzipSync("x".repeat(5000));
  const answers = {
    "/": redirect(302, "/gzip"),
    "/gzip": reply(packed, { "Content-Encoding": "gzip" }),
    "/chunked": `${head(200, { "Transfer-Encoding": "chunked" })}3\r\nabc\r\n0\r\n\r\n`,
    "/empty": reply(""),
  };
  const server = await origin(t, ({ url }) => answers[url]);
  const onProgressChanged = recorder();
  for (const path of ["/", "/chunked", "/empty"]) {
    await clientFor(t).getContent(server.url + path, { onProgressChanged });
  }
  assert.deepEqual(onProgressChanged.sizes, [[packed.length, packed.length], [0, 3], [0, 0]]);
});

test("an upload of any kind ends with one report of its whole size", async (t) => {
  const server = await origin(t);
  for (
    const [body, last] of [[new Uint8Array(MIB), [MIB, MIB]], ["é", [2, 2]], [new Blob(["ab"]), [2, 2]], [
      pieces("ab"),
      [0, 2],
    ]]
  ) {
    const onUploadProgress = recorder();
    await clientFor(t).post(server.url, body, { onUploadProgress });
    assert.deepEqual(onUploadProgress.sizes.filter(([, progress]) => progress === last[1]), [last]);
  }
});

test("client.onProgressChanged can be set and cleared", async (t) => {
  const server = await origin(t);
  const client = clientFor(t);
  const callback = client.onProgressChanged = recorder();
  await client.getContent(server.url);
  await client.getContent(server.url, { onProgressChanged: null });
  assert.equal(client.onProgressChanged, callback);
  client.onProgressChanged = null;
  await client.getContent(server.url);
  assert.deepEqual(callback.sizes, [[2, 2]]);
});

test("a callback that throws or rejects fails its transfer", async (t) => {
  const server = await origin(t, ({ url }) => ({ "/": reply(), "/stalled": head(200) })[url]);
  const transport = loopback();
  const client = clientFor(t, { transport });
  const error = new Error("stop");
  const throws = () => {
    throw error;
  };
  const calls = [throws, () => Promise.reject(error)].flatMap((callback) => [
    client.getContent(`${server.url}/stalled`, { onProgressChanged: callback }),
    client.post(`${server.url}/silent`, "a", { onUploadProgress: callback }),
  ]);
  assert.deepEqual(await Promise.all(calls.map(failure)), Array(4).fill(error));
  assert.equal(transport.open.size, 0);
  assert.equal(await failure(client.getContent(server.url, { onProgressChanged: throws })), error);
});

test("reports stop when a half-read body is closed, aborted or left, or its client is closed", async (t) => {
  const server = await origin(t, () => `${head(200)}ab`);
  const onProgressChanged = recorder();
  const [client, closing] = [clientFor(t, { onProgressChanged }), clientFor(t, { onProgressChanged })];
  const controller = new AbortController();
  const chunks = await origin(t, () => `${head(200, { "Transfer-Encoding": "chunked" })}1\r\na\r\n1\r\nb\r\n0\r\n\r\n`);
  const responses = await Promise.all([
    client.get(server.url),
    client.get(server.url, { signal: controller.signal }),
    client.get(chunks.url),
    closing.get(server.url),
  ]);
  await Promise.all(responses.map((response) => response.read()));
  responses[0].close();
  controller.abort();
  closing.close();
  await sleep(1200);
  assert.deepEqual(onProgressChanged.sizes, []);
});
