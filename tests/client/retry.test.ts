import assert from "node:assert/strict";
import { test } from "node:test";
import { AsyncHttpClient, connect } from "../../mod.ts";
import { certificates } from "../support/certificates.ts";
import { scriptedServer, sleep, until } from "../support/wire.ts";
import { clientFor, failure, head, MIB, origin, pieces, redirect, reply, watchedController } from "./helpers.ts";

/** Retries with next to no wait. */
const quickly = (limit, more) => ({ limit, maxDelay: 1, ...more });
const busy = (fields, body = "busy") => reply(body, fields, 503);
const hangUp = (_, wire) => wire.close();

/** A server that gives `answers` in turn, and then the last for ever. */
function inTurn(t, ...answers) {
  return origin(t, (request, wire) => {
    const answer = answers[Math.min(request.index, answers.length - 1)];
    return typeof answer === "function" ? answer(request, wire) : answer;
  });
}

/** A transport whose first `times` attempts fail with `code`. */
function failing(times, code = "ECONNREFUSED") {
  const transport = {
    attempts: 0,
    connect: (options) =>
      ++transport.attempts > times ? connect(options) : Promise.reject(Object.assign(new Error("failed"), { code })),
  };
  return transport;
}

test("nothing is repeated unless retry is set", async (t) => {
  const server = await inTurn(t, busy());
  await clientFor(t).get(server.url);
  for (const retry of [0, null, { limit: 0 }]) await clientFor(t, { retry: 2 }).get(server.url, { retry });
  assert.equal(server.requests.length, 4);
});

test("408, 429, 502, 503 and 504 are tried again, or the statuses given", async (t) => {
  const server = await origin(t, ({ url }) => reply("", {}, url.slice(1)));
  const repeated = async (retry) => {
    server.requests.length = 0;
    const client = clientFor(t, { retry });
    for (const status of [200, 400, 404, 408, 429, 500, 501, 502, 503, 504]) {
      await client.get(`${server.url}/${status}`);
    }
    return server.requests.map(({ url }) => url).filter((url, i, all) => all[i - 1] === url).join("");
  };
  assert.equal(await repeated(quickly(1)), "/408/429/502/503/504");
  assert.equal(await repeated(quickly(1, { statuses: [404, 500] })), "/404/500");
});

test("the last response or the last error is the one given", async (t) => {
  const client = clientFor(t, { retry: quickly(2) });
  const server = await inTurn(t, hangUp, busy({}, "second"), busy({}, "third"), reply());
  const response = await client.get(server.url);
  assert.deepEqual([response.status, await response.text(), server.requests.length], [503, "third", 3]);
  await assert.rejects(client.get((await inTurn(t, busy(), busy(), hangUp)).url), { code: "READ_ABORTED" });
});

test("a request that was sent is repeated only if its method and its body allow", async (t) => {
  for (const answer of [busy({ Connection: "close" }), hangUp]) {
    const server = await inTurn(t, answer);
    const tries = async (method, body, more) => {
      server.requests.length = 0;
      await clientFor(t, { retry: quickly(1, more) }).request(server.url, { method, body }).catch(() => {});
      assert.ok(server.requests.every((request) => request.body === "x"));
      return server.requests.length;
    };
    assert.deepEqual([await tries("PUT", "x"), await tries("PUT", new Blob(["x"]))], [2, 2]);
    assert.deepEqual([await tries("POST", "x"), await tries("PATCH", "x"), await tries("PUT", pieces("x"))], [1, 1, 1]);
    const methods = ["post"];
    assert.deepEqual([await tries("POST", "x", { methods }), await tries("PUT", "x", { methods })], [2, 1]);
  }
});

test("any request that never reached a connection is repeated, a stream too", async (t) => {
  const server = await origin(t, ({ body }) => reply(body));
  const client = clientFor(t, { retry: quickly(2), transport: failing(2) });
  assert.equal(await client.postContent(server.url, pieces("a", "b")), "ab");
  const transport = failing(9);
  await assert.rejects(client.post(server.url, "x", { transport }), { code: "ECONNREFUSED" });
  assert.equal(transport.attempts, 3);
});

test("a stall is tried again", async (t) => {
  const server = await inTurn(t, undefined, reply());
  assert.equal(await clientFor(t, { retry: quickly(9), timeout: 200 }).getContent(server.url), "ok");
});

test("what would only fail again is not repeated", async (t) => {
  const secure = await origin(t, undefined, { tls: certificates().server });
  const garbled = await inTurn(t, "nonsense\r\n\r\n");
  const [forbidden, counting] = [failing(9, "EACCES"), failing(0)];
  const client = clientFor(t, { retry: quickly(3) });
  await assert.rejects(client.get(secure.url, { transport: counting }), { code: "CERT_UNTRUSTED" });
  await assert.rejects(client.get(garbled.url), { name: "ProtocolError" });
  await assert.rejects(client.get(garbled.url, { transport: forbidden }), { code: "EACCES" });
  assert.deepEqual([counting.attempts, garbled.requests.length, forbidden.attempts], [1, 1, 1]);
});

test("a tunnel is asked for again if the proxy could not reach the origin, and not if it would not", async (t) => {
  const socks = (code) =>
    scriptedServer(t, async (wire) => {
      await wire.send(`\x05\x00\x05${code}`);
      await wire.rest();
    }).then((server) => ({ ...server, url: `socks5h://127.0.0.1:${server.port}` }));
  const proxies = [await inTurn(t, head(502)), await inTurn(t, head(407)), await socks("\x05"), await socks("\x02")];
  for (const { url } of proxies) {
    const client = clientFor(t, { proxy: url, retry: quickly(1) });
    await assert.rejects(client.post("https://localhost:1/", "x"), { code: "PROXY_REFUSED" });
  }
  assert.deepEqual(proxies.map(({ wires }) => wires.length), [2, 1, 2, 1]);
});

test("after a redirect only the request that failed is repeated", async (t) => {
  const server = await inTurn(t, redirect(303, "/result"), busy(), reply());
  assert.equal(await clientFor(t, { retry: quickly(1) }).postContent(server.url, "order"), "ok");
  assert.deepEqual(server.requests.map(({ method }) => method), ["POST", "GET", "GET"]);
});

test("a hook's own failed call does not make a POST go twice", async (t) => {
  const server = await origin(t);
  const onResponse = () => clientFor(t, { transport: failing(9) }).get(server.url);
  await assert.rejects(clientFor(t, { retry: quickly(2), onResponse }).post(server.url, "x"), { code: "ECONNREFUSED" });
  assert.equal(server.requests.length, 1);
});

test("a response that is discarded frees its connection", async (t) => {
  const server = await inTurn(t, busy(), head(503, { "Content-Length": 9 * MIB }), reply());
  assert.equal(await clientFor(t, { retry: quickly(2), maxConnections: 1 }).getContent(server.url), "ok");
  assert.deepEqual(server.requests.map(({ connection }) => connection), [0, 0, 1]);
});

test("the waits grow", async (t) => {
  const times = [];
  const server = await inTurn(t, () => (times.push(performance.now()), busy()));
  await clientFor(t, { retry: 2 }).get(server.url);
  assert.ok(times[1] - times[0] >= 115 && times[2] - times[1] >= 235, `${times}`);
});

test("Retry-After is waited for, as seconds or as a date by the server's clock", async (t) => {
  const dated = { "Date": "Sun, 06 Nov 1994 08:49:37 GMT", "Retry-After": "Sun, 06 Nov 1994 08:49:38 GMT" };
  await Promise.all([{ "Retry-After": "1" }, dated].map(async (fields) => {
    const server = await inTurn(t, busy(fields), reply());
    const start = performance.now();
    assert.equal(await clientFor(t, { retry: 1 }).getContent(server.url), "ok");
    assert.ok(performance.now() - start >= 950);
  }));
});

test("a Retry-After past maxDelay returns the response, and one that is past or unreadable does not", async (t) => {
  const outcome = async (value, retry) =>
    (await clientFor(t, { retry }).get((await inTurn(t, busy({ "Retry-After": value }), reply())).url)).text();
  for (const value of ["31", "9".repeat(400), new Date(Date.now() + 3_600_000).toUTCString()]) {
    assert.equal(await outcome(value, 1), "busy");
  }
  assert.equal(await outcome("1", { limit: 1, maxDelay: 999 }), "busy");
  for (const value of ["0", "-5", "soon", "", "Sun, 06 Nov 1994 08:49:37 GMT"]) {
    assert.equal(await outcome(value, quickly(1)), "ok");
  }
});

test("a signal ends the wait, and so does closing the client", async (t) => {
  const server = await inTurn(t, busy({ "Retry-After": "3600" }));
  const client = clientFor(t, { retry: { limit: 1, maxDelay: -1 } });
  const { signal, listeners, abort } = watchedController();
  const [aborted, closed] = [failure(client.get(server.url, { signal })), failure(client.get(server.url))];
  await until(() => server.requests.length === 2);
  await sleep(100);
  abort("enough");
  assert.deepEqual([await aborted, listeners.size], ["enough", 0]);
  client.close();
  assert.deepEqual([(await closed).code, server.requests.length], ["CLIENT_CLOSED", 2]);
});

test("a retry that cannot be used is refused", () => {
  const groups = [{ methods: "GET" }, { statuses: ["503"] }, { maxDelay: "1s" }, { retries: 2 }];
  for (const retry of [true, "2", -1, 1.5, NaN, {}, ...groups.map((more) => ({ limit: 1, ...more }))]) {
    assert.throws(() => new AsyncHttpClient({ retry }), { code: "BAD_OPTION", message: /retry/ });
  }
});
