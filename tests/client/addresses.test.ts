// Where a call's connection goes, and where it comes from: lookup and localAddress.
import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { join } from "node:path";
import { test } from "node:test";
import { AsyncHttpClient } from "../../mod.ts";
import { certificates } from "../support/certificates.ts";
import { httpProxy, socksProxy } from "../support/proxies.ts";
import { sleep } from "../support/wire.ts";
import { clientFor, failure, origin, redirect, reply, scratchFolder } from "./helpers.ts";

const { ca, wrongName, server: localhost } = certificates();
const sourcesOf = ({ wires }) => wires.map(({ socket }) => socket.remoteAddress.hostname);

/** A `lookup` that gives `addresses` for every host, and keeps the names it was `asked`. */
function giving(...addresses) {
  const lookup = (hostname) => (lookup.asked.push(hostname), Promise.resolve(addresses));
  return Object.assign(lookup, { asked: [] });
}

test("lookup picks the address, while Host and the certificate's name stay the URL's", async (t) => {
  const elsewhere = (tls) => origin(t, undefined, { hostname: "127.0.0.2", tls });
  const [right, wrong] = [await elsewhere(localhost), await elsewhere(wrongName)];
  const client = clientFor(t, { lookup: giving("127.0.0.2"), tls: { ca } });
  assert.equal(await client.getContent(`https://localhost:${right.port}/`), "ok");
  assert.equal(right.requests[0].get("host"), `localhost:${right.port}`);
  await assert.rejects(client.get(`https://localhost:${wrong.port}/`), { code: "CERT_NAME_MISMATCH" });
});

test("lookup is asked on every hop, about addresses too, and what it throws ends the call", async (t) => {
  const inner = await origin(t);
  const outer = await origin(t, () => redirect(302, `http://0x7f.1:${inner.port}/`));
  const lookup = (hostname) => hostname === "localhost" ? ["127.0.0.1"] : Promise.reject(`not ${hostname}`);
  assert.equal(await failure(clientFor(t, { lookup }).get(`http://localhost:${outer.port}/`)), "not 127.0.0.1");
  assert.equal(inner.wires.length, 0);
});

test("a transport is asked only for the addresses given, and only with the options given", async (t) => {
  const dialled = [];
  const transport = { connect: ({ signal: _signal, ...options }) => (dialled.push(options), Promise.reject("no")) };
  const client = clientFor(t, { transport });
  await failure(client.get("http://site.test/"));
  await failure(
    client.get("https://site.test/", { lookup: giving("127.0.0.8", "127.0.0.9"), localAddress: "127.0.0.3" }),
  );
  const common = { port: 443, localAddress: "127.0.0.3", tls: { serverName: "site.test" } };
  assert.deepEqual(dialled, [
    { hostname: "site.test", port: 80 },
    { hostname: "127.0.0.8", ...common },
    { hostname: "127.0.0.9", ...common },
  ]);
});

test("lookup is not asked under a proxy or a Unix socket", async (t) => {
  const [server, http, socks] = [await origin(t), await httpProxy(t), await socksProxy(t)];
  const socketPath = join(scratchFolder(t), "socket");
  await origin(t, undefined, { path: socketPath });
  const lookup = giving();
  const client = clientFor(t, { lookup, localAddress: "127.0.0.3" });
  for (const options of [{ proxy: http.url }, { proxy: `socks5://${socks.host}` }, { socketPath }]) {
    assert.equal(await client.getContent(server.url, options), "ok");
  }
  assert.deepEqual([lookup.asked, sourcesOf(http), sourcesOf(socks)], [[], ["127.0.0.3"], ["127.0.0.3"]]);
});

test("connections are shared only between calls with the same lookup and localAddress", async (t) => {
  const server = await origin(t);
  const [lookup, other] = [giving("127.0.0.1"), giving("127.0.0.1")];
  const client = clientFor(t, { lookup });
  const variants = [{}, { lookup: other }, { lookup: null }, { localAddress: "127.0.0.3" }, {
    localAddress: "127.0.0.4",
  }];
  for (const options of [...variants, ...variants]) await client.getContent(server.url, options);
  assert.deepEqual(server.requests.map(({ connection }) => connection), [0, 1, 2, 3, 4, 0, 1, 2, 3, 4]);
  assert.deepEqual(sourcesOf(server).slice(3), ["127.0.0.3", "127.0.0.4"]);
});

test("connectTimeout bounds a lookup, and one that gives nothing is ENOTFOUND", async (t) => {
  const client = clientFor(t);
  const stuck = { lookup: () => new Promise(() => {}), connectTimeout: 30 };
  await assert.rejects(client.get("http://localhost:1/", stuck), { code: "CONNECT_TIMEOUT" });
  await assert.rejects(client.get("http://localhost:1/", { lookup: giving() }), { code: "ENOTFOUND" });
});

test("lookup runs in the async context of the call that waited for it", async (t) => {
  const server = await origin(t, () => reply("ok", { Connection: "close" }));
  const storage = new AsyncLocalStorage();
  const seen = [];
  const client = clientFor(t, { maxConnections: 1, lookup: () => (seen.push(storage.getStore()), ["127.0.0.1"]) });
  await Promise.all(["a", "b", "c"].map((name) => storage.run(name, () => client.getContent(server.url))));
  assert.deepEqual(seen, ["a", "b", "c"]);
});

test("a lookup or a localAddress that cannot be used is refused at once", () => {
  for (const options of [{ lookup: ["127.0.0.1"] }, { localAddress: "eth0" }, { localAddress: "" }]) {
    assert.throws(() => new AsyncHttpClient(options), {
      code: "BAD_OPTION",
      message: new RegExp(Object.keys(options)),
    });
  }
});

test("a URL may be of another class than the global one, as beside an imitation of a browser", async (t) => {
  const [server, proxy] = [await origin(t), await httpProxy(t)];
  const foreign = (href) => ({ [Symbol.toStringTag]: "URL", toString: () => href });
  assert.equal(await clientFor(t, { proxy: foreign(proxy.url) }).getContent(foreign(server.url)), "ok");
  assert.equal(proxy.requests.length, 1);
});

test("an abort just as one of several addresses wins leaves no socket open", async (t) => {
  for (let steps = 0; steps < 20; steps++) {
    const controller = new AbortController();
    let isOpen = true;
    const socket = {
      read: () => new Promise(() => {}),
      write() {},
      async closeWrite() {},
      close: () => isOpen = false,
    };
    const abortAfter = (left) => left === 0 ? controller.abort() : queueMicrotask(() => abortAfter(left - 1));
    const transport = { connect: () => Promise.resolve(socket).finally(() => abortAfter(steps)) };
    const client = clientFor(t, { transport, lookup: giving("127.0.0.1", "127.0.0.2") });
    await assert.rejects(client.get("http://localhost/", { signal: controller.signal }), { name: "AbortError" });
    await sleep(0);
    assert.equal(isOpen, false, `after ${steps} microtasks`);
  }
});
