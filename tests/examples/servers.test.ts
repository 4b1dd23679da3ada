import assert from "node:assert/strict";
import { test } from "node:test";
import { getContent } from "../../mod.ts";
import { startExample } from "../support/example.ts";
import { dial, scriptedServer, until } from "../support/wire.ts";

test("server_sent_events serves its page, and counts on from the last event", async (t) => {
  const server = await startExample(t, "server_sent_events");
  assert.match(await getContent(server.url), /new EventSource/);
  const wire = await dial(t, server);
  await wire.send("GET /events HTTP/1.1\r\nHost: h\r\nLast-Event-ID: 41\r\n\r\n");
  assert.equal((await wire.head()).get("content-type"), "text/event-stream");
  assert.match(await wire.through("\n\n"), /id: 42\ndata: {"count":42}/);
  assert.match(await wire.through("\n\n"), /id: 43/);
});

test("line_protocol answers lines however they are split, and drops an endless one", async (t) => {
  const wire = await dial(t, await startExample(t, "line_protocol"));
  await wire.send("SET a b", " c\r\nGET a\nGET z\nHELP\n");
  assert.equal(await wire.through("key\n"), "OK\nVALUE b c\nMISSING\nERROR expected SET key value, or GET key\n");
  await wire.send("x".repeat(2000));
  assert.equal(await wire.rest(), "");
});

test("reverse_proxy streams, keeps fields and trailers, and passes upgrades", async (t) => {
  const received = [];
  const upstream = await scriptedServer(t, async (wire) => {
    received.push(await wire.message());
    await wire.send("HTTP/1.1 201 Made\r\nx-B: 1\r\nX-a: 2\r\nx-B: 3\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nok\r\n");
    await client.through("ok\r\n").then((start) => received.push(start));
    await wire.send("0\r\nX-Sum: 9\r\n\r\n");
    received.push(await wire.head());
    await wire.send("HTTP/1.1 101 Switching\r\nConnection: Upgrade\r\nUpgrade: shout\r\n\r\n");
    await wire.end((await wire.rest()).toUpperCase());
  });
  const proxy = await startExample(t, "reverse_proxy", upstream.url);
  const client = await dial(t, proxy);
  const fields = "Host: site.test\r\nx-Z: 1\r\nConnection: X-Hop\r\nX-Hop: 1\r\nTransfer-Encoding: chunked\r\n";
  await client.send(`PUT /a/../b%20 HTTP/1.1\r\n${fields}\r\n2\r\nhi\r\n0\r\nX-Sum: 7\r\n\r\n`);
  await until(() => received.length === 2);
  const [request, start] = received;
  assert.deepEqual([request.url, request.body, request.trailers], ["/a/../b%20", "hi", [["X-Sum", "7"]]]);
  assert.deepEqual(request.fields.map(([name]) => name), ["Host", "x-Z", "Via", "Transfer-Encoding"]);
  assert.match(start, /^HTTP\/1\.1 201 Made\r\nx-B: 1\r\nX-a: 2\r\nx-B: 3\r\n/);
  assert.equal(await client.through("\r\n\r\n"), "0\r\nX-Sum: 9\r\n\r\n");

  await client.send("GET / HTTP/1.1\r\nHost: h\r\nConnection: Upgrade\r\nUpgrade: shout\r\n\r\nearly ");
  assert.equal((await client.head()).get("upgrade"), "shout");
  await client.end("late");
  assert.equal(await client.rest(), "EARLY LATE");
});

test("reverse_proxy answers 502 for a broken upstream", async (t) => {
  const upstream = await scriptedServer(t, (wire) => wire.end("SSH-2.0\r\n"));
  const client = await dial(t, await startExample(t, "reverse_proxy", upstream.url));
  await client.send("GET / HTTP/1.1\r\nHost: h\r\n\r\n");
  assert.equal((await client.message()).status, 502);
});
