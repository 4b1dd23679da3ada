// Hooks, logins, retries and the choice of addresses, without promises.
import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { X509Certificate } from "node:crypto";
import { after, test } from "node:test";
import { HttpClient } from "../../http/sync/mod.ts";
import { CookieJar } from "../../mod.ts";
import { startOrigin } from "./origin.ts";

const { url, secureUrl, ca, stop } = await startOrigin();
after(stop);

const port = Number(new URL(url).port);
const reply = (fields) => `${url}/reply?${new URLSearchParams(fields)}`;
const fieldOf = ({ fields }, name) => fields.includes(name) ? fields[fields.indexOf(name) + 1] : undefined;

function clientFor(t, options) {
  const client = new HttpClient(options);
  t.after(() => client.close());
  return client;
}

test("hooks run on the calling thread for each hop, and may change fields", (t) => {
  const seen = [];
  const client = clientFor(t, {
    cookies: new CookieJar(),
    onRequest({ method, url, fields, body }) {
      seen.push([method, body, fields.get("cookie")]);
      fields.set("X-Signed", new URL(url).pathname).delete("user-agent");
    },
    onResponse({ status, ok, fields }) {
      seen.push([status, ok]);
      if (status === 303) fields.set("Location", "/echo");
    },
  });
  const echo = client.post(reply({ "status": 303, "Location": "/hello", "Set-Cookie": "a=1" }), "x").json();
  assert.deepEqual([fieldOf(echo, "X-Signed"), fieldOf(echo, "User-Agent")], ["/echo", undefined]);
  assert.deepEqual(seen, [["POST", "x", undefined], [303, false], ["GET", "", "a=1"], [200, true]]);
});

test("a hook may make a call of its own", (t) => {
  const client = clientFor(t, {
    onRequest: ({ fields }) => fields.set("X-Token", client.getContent(reply({ body: "t0k" }), { onRequest: null })),
  });
  assert.equal(fieldOf(client.get(`${url}/echo`).json(), "X-Token"), "t0k");
});

for (const name of ["onRequest", "onResponse", "lookup"]) {
  test(`what ${name} throws ends the call, and so does a promise`, (t) => {
    const client = clientFor(t, { maxConnections: 1 });
    const error = new Error("mine");
    const refuse = () => {
      throw error;
    };
    assert.throws(() => client.get(`${url}/stall`, { [name]: refuse }), (thrown) => thrown === error);
    const promising = { [name]: () => Promise.reject(error) };
    assert.throws(() => client.get(`${url}/stall`, promising), { code: "ASYNC_ONLY", message: new RegExp(name) });
    assert.equal(client.getContent(`${url}/hello`), "héllo");
  });
}

test("a login's nonce is kept from one call to the next", (t) => {
  const statuses = [];
  const client = clientFor(t, { onResponse: ({ status }) => statuses.push(status) });
  for (const _ of [1, 2]) client.getContent(`${url}/guarded`, { login: { user: "ada", password: "pw" } });
  assert.deepEqual(statuses, [401, 200, 200]);
});

test("retry repeats a request", (t) => {
  let sent = 0;
  const client = clientFor(t, { retry: { limit: 2, maxDelay: -1 }, onRequest: () => sent++ });
  assert.deepEqual([client.get(reply({ "status": 503, "Retry-After": 0 })).status, sent], [503, 3]);
});

test("lookup picks the address, and only calls with the same one share a connection", (t) => {
  const asked = [];
  const giving = (name) => (hostname) => (asked.push(`${name} ${hostname}`), ["127.0.0.1"]);
  const client = clientFor(t, { lookup: giving("first") });
  const ports = [{}, {}, { lookup: giving("second") }].map((it) =>
    client.getContent(`http://127.0.0.2:${port}/port`, it)
  );
  assert.deepEqual([ports[0] === ports[1], ports[0] === ports[2]], [true, false]);
  assert.deepEqual(asked, ["first 127.0.0.2", "second 127.0.0.2"]);
  assert.throws(() => client.get(url, { lookup: () => "127.0.0.1" }), { code: "BAD_OPTION" });
});

test("localAddress, codings, lenient and a proxy's tls reach the worker", (t) => {
  const client = clientFor(t);
  assert.equal(client.getContent(`${url}/source`, { localAddress: "127.0.0.3" }), "127.0.0.3");
  assert.equal(fieldOf(client.get(`${url}/echo`, { codings: ["br"] }).json(), "Accept-Encoding"), "br");
  assert.throws(() => client.getContent(`${url}/no_trailer`), { code: "TRUNCATED_COMPRESSION" });
  assert.equal(client.getContent(`${url}/no_trailer`, { lenient: true }), "hello");
  const proxy = { url: new URL(secureUrl), tls: { ca } };
  assert.equal(clientFor(t, { proxy }).get("http://localhost:1/echo").json().url, "http://localhost:1/echo");
});

test("a response tells where it came from, and how long that took", (t) => {
  let hooked;
  const client = clientFor(t, { tls: { ca }, onResponse: (response) => hooked ??= response });
  const [secure, again, plain] = [secureUrl, secureUrl, url].map((each) => client.get(`${each}/hello`));
  assert.deepEqual([plain.remoteAddress, plain.protocol], [{ hostname: "127.0.0.1", port }, "http/1.1"]);
  assert.deepEqual([secure.timings.tls > 0, secure.timings.reused, again.timings.reused], [true, false, true]);
  const { raw, fingerprint256, validTo, altNames } = secure.peerCertificate;
  assert.equal(new X509Certificate(raw).fingerprint256, fingerprint256);
  assert.ok(raw instanceof Uint8Array && validTo > new Date() && altNames.includes("localhost"));
  assert.deepEqual([again.peerCertificate, plain.peerCertificate], [secure.peerCertificate, undefined]);
  assert.deepEqual([hooked.timings, hooked.peerCertificate], [secure.timings, secure.peerCertificate]);
});

test("progress is reported in the async context of the call, wherever the body is read", (t) => {
  const storage = new AsyncLocalStorage();
  const seen = new Set();
  const client = clientFor(t, { onProgressChanged: () => seen.add(storage.getStore()) });
  const response = storage.run("caller", () => client.get(`${url}/hello`));
  storage.run("reader", () => response.text());
  assert.deepEqual([...seen], ["caller"]);
});
