// Which calls may share a TLS connection, and which credentials a redirect may carry.
import assert from "node:assert/strict";
import { test } from "node:test";
import { connect } from "../../mod.ts";
import { clientFor, origin, redirect } from "./helpers.ts";

/** A transport that keeps the TLS options it is `given`, and only claims to use them. */
function pretending() {
  const given = [];
  async function dial({ tls, ...options }) {
    given.push(tls);
    const socket = await connect(options);
    const methods = ["read", "write", "closeWrite", "close"].map((name) => [name, socket[name].bind(socket)]);
    return { ...Object.fromEntries(methods), secure: true };
  }
  return { given, connect: dial };
}

const secureUrl = ({ port }) => `https://127.0.0.1:${port}/`;

test("calls share a connection only if every TLS option is the same", async (t) => {
  const server = await origin(t);
  const client = clientFor(t, { transport: pretending() });
  const variants = () => [
    {},
    { pfx: Uint8Array.of(1, 0x80) },
    { pfx: Uint8Array.of(1, 0x81) },
    { pfx: Uint8Array.of(1, 0x80), passphrase: "a" },
    { pfx: Uint8Array.of(1, 0x80), passphrase: "b" },
    { minVersion: "TLSv1" },
    { minVersion: "TLSv1.3" },
    { legacy: true },
    { legacy: "true" },
  ];
  const reordered = variants().map((tls) => ({
    cert: undefined,
    ...Object.fromEntries(Object.entries(tls).reverse()),
  }));
  for (const tls of [...variants(), ...reordered]) await client.getContent(secureUrl(server), { tls });
  const each = [...reordered.keys()];
  assert.deepEqual(server.requests.map(({ connection }) => connection), [...each, ...each]);
});

test("a pfx that is wiped after the client was made still works", async (t) => {
  const [server, transport, pfx] = [await origin(t), pretending(), Uint8Array.of(1, 2)];
  const client = clientFor(t, { transport, tls: { pfx } });
  pfx.fill(0);
  await client.getContent(secureUrl(server));
  assert.deepEqual(transport.given, [{ pfx: Uint8Array.of(1, 2) }]);
});

test("a pfx and its passphrase do not follow a redirect to another origin", async (t) => {
  const other = await origin(t);
  const server = await origin(t, () => redirect(302, secureUrl(other)));
  const transport = pretending();
  const tls = { pfx: Uint8Array.of(1), passphrase: "open", minVersion: "TLSv1.3" };
  await clientFor(t, { transport, tls }).getContent(secureUrl(server));
  assert.deepEqual(transport.given, [tls, { minVersion: "TLSv1.3" }]);
});

test("http2 offers itself by ALPN, but not for an upgrade or a CONNECT", async (t) => {
  const transport = { connect: ({ tls }) => Promise.reject(tls) };
  const client = clientFor(t, { transport, http2: true });
  const offered = (options) => client.request("https://site.test/", options).catch(({ alpn }) => alpn);
  assert.deepEqual(await offered({}), ["h2", "http/1.1"]);
  for (const options of [{ http2: false }, { headers: { Upgrade: "x" } }, { method: "CONNECT" }]) {
    assert.equal(await offered(options), undefined);
  }
  await assert.rejects(client.get("https://site.test/", { http2: "yes" }), { code: "BAD_OPTION" });
});
