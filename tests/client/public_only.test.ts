// The lookup that SECURITY.md gives for URLs from users. The transport only records, so nothing is ever dialled.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { socketPair } from "../../transport/memory/mod.ts";
import { toBytes } from "../support/wire.ts";
import { clientFor, redirect, reply, scratchFolder } from "./helpers.ts";

/** A client with the page's `lookup`, to which every address gives `answer`. */
async function guarded(t, answer = reply()) {
  const [, sample] = readFileSync(new URL("../../SECURITY.md", import.meta.url), "utf8").match(/```ts\n([^]*?)```/);
  const path = join(scratchFolder(t), "sample.ts");
  const source = sample.replace('"netkit"', `"${new URL("../../mod.ts", import.meta.url)}"`);
  writeFileSync(path, source);
  writeFileSync(join(path, "../package.json"), '{ "type": "module" }');
  const { publicOnly } = await import(pathToFileURL(path).href);
  const dialled = [];
  const connect = ({ hostname }) => {
    dialled.push(hostname);
    const [near, far] = socketPair();
    far.read().then(() => far.write(toBytes(answer)));
    return Promise.resolve(near);
  };
  return { client: clientFor(t, { lookup: publicOnly, transport: { connect } }), dialled };
}

test("private addresses are refused, however they are spelt", async (t) => {
  const { client, dialled } = await guarded(t);
  const hosts =
    `localhost 127.0.0.1 127.1 0x7f.1 2130706433 0177.0.0.1 0.0.0.0 10.0.0.1 100.64.0.1 169.254.0.1 172.31.0.1
    192.168.0.1 255.255.255.255 [::] [::1] [::ffff:127.0.0.1] [64:ff9b::7f00:1] [2002:7f00:1::] [2001::1] [fd00::1] [fe80::1]`;
  for (const host of hosts.split(/\s+/)) await assert.rejects(client.get(`http://${host}/`), /not a public host/, host);
  assert.deepEqual(dialled, []);
});

test("other addresses are let through", async (t) => {
  const { client, dialled } = await guarded(t);
  for (const host of ["192.0.2.1", "[2001:db8::1]"]) assert.equal(await client.getContent(`http://${host}/`), "ok");
  assert.deepEqual(dialled, ["192.0.2.1", "2001:db8::1"]);
});

test("a redirect to a private address is refused", async (t) => {
  const { client, dialled } = await guarded(t, redirect(302, "http://127.0.0.1/admin"));
  await assert.rejects(client.get("http://192.0.2.1/"), /127\.0\.0\.1 is not a public host/);
  assert.deepEqual(dialled, ["192.0.2.1"]);
});
