// What every socket promises, checked over every kind of connection that the running runtime can make.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { Server } from "node:net";
import { join } from "node:path";
import { MemoryTransport } from "../../transport/memory/mod.ts";
import { certificates } from "../support/certificates.ts";
import {
  accept,
  bytes,
  check,
  checkUnless,
  describe,
  exchange,
  fill,
  isOld,
  isOldBun,
  isOldDeno,
  MiB,
  native,
  pattern,
  readAll,
  runtime,
  sleep,
  tempFolder,
  text,
} from "./helpers.ts";

const { ca, server: identity, client: clientIdentity } = certificates();
const closed = { name: "OsError", code: "ECANCELED" };
const reset = { name: "OsError", code: "ECONNRESET" };

async function pair(own, transport, where, tls) {
  const listener = own(await transport.listen(where));
  const [client, server] = await Promise.all([
    transport.connect({ ...listener.address, tls }),
    accept(listener),
  ]);
  return [own(client), own(server)];
}

async function upgraded(own) {
  const [plain, server] = await pair(own, native, { port: 0, tls: identity });
  return [own(await plain.startTls({ ca })), server];
}

/** A client in TLS to a relay, which passes the client's inner TLS on to the server. */
async function nested(own) {
  const [outer, relayIn] = await pair(own, native, { port: 0, tls: identity }, {
    ca,
  });
  const [relayOut, server] = await pair(own, native, {
    port: 0,
    tls: identity,
  });
  const relay = async (from, to) => {
    for (let chunk; (chunk = await from.read()) !== null;) {
      await to.write(chunk);
    }
    await to.closeWrite();
  };
  const cut = () => [relayIn, relayOut].forEach((socket) => socket.reset());
  relay(relayIn, relayOut).catch(cut);
  relay(relayOut, relayIn).catch(cut);
  return [own(await outer.startTls({ ca })), server];
}

/** Hides from the listener what it looks for before it goes past Node's documented API. */
async function withStrangeHandle(own) {
  const { emit } = Server.prototype;
  Server.prototype.emit = function (event, ...args) {
    if (event === "connection") args[0]._handle.useUserBuffer = undefined;
    return emit.call(this, event, ...args);
  };
  try {
    return await pair(own, native, { port: 0 });
  } finally {
    delete Server.prototype.emit;
  }
}

const resets = runtime !== "deno";
const kinds = {
  "memory": {
    open: (own) => pair(own, new MemoryTransport(), { port: 0 }),
    resets: true,
  },
  "TCP": { open: (own) => pair(own, native, { port: 0 }), resets },
  ...runtime === "node" && {
    "TCP on a Node whose handles are not as netkit knows them": { open: withStrangeHandle, resets },
  },
  "Unix": {
    open: (own) => pair(own, native, { path: join(tempFolder(own), "socket") }),
    unix: true,
  },
  "TLS": {
    open: (own) => pair(own, native, { port: 0, tls: identity }, { ca }),
    secure: true,
    resets,
  },
  "mutual TLS": {
    open: (own) =>
      pair(own, native, { port: 0, tls: { ...identity, clientCa: ca } }, {
        ca,
        ...clientIdentity,
      }),
    secure: true,
    resets,
    lacking: isOldDeno,
  },
  "TCP from a local address": {
    async open(own) {
      const listener = own(await native.listen({ port: 0 }));
      const client = own(await native.connect({ ...listener.address, localAddress: "127.0.0.3" }));
      return [client, own(await accept(listener))];
    },
    resets,
    clientOnly: true,
    lacking: isOld,
  },
  // An older Bun cannot pause such a socket, and puts a clean end before its own reset under TLS.
  "startTls": { open: upgraded, secure: true, resets: resets && !isOldBun, pauses: !isOldBun, clientOnly: true },
  "TLS inside TLS": { open: nested, secure: true, clientOnly: true, lacking: isOld },
};

function contract(open, { secure = false, resets = false, unix = false, pauses = true }, isClient) {
  check(
    "carries bytes both ways, as plain Uint8Arrays that stay the reader's",
    async (own) => {
      const [a, b] = await open(own);
      const chunks = [];
      for (const word of ["one", "two", "three"]) {
        await b.write(bytes(word));
        chunks.push(await a.read());
      }
      await a.write(new Uint8Array(0));
      await a.write(bytes("back"));
      assert.deepEqual(await b.read(), bytes("back"));
      assert.deepEqual(chunks, [bytes("one"), bytes("two"), bytes("three")]);
      assert.equal(a.secure, secure);
    },
  );

  check("gives chunks that hold nothing of another connection, and can be transferred if whole", async (own) => {
    const [[a, b], [c, d]] = [await open(own), await open(own)];
    for (const size of [1, 2048, 5000, 70_000]) {
      await d.write(bytes("s3cret"));
      await c.read();
      const data = pattern(size);
      const written = b.write(data);
      const copies = [];
      for (let left = size; left > 0; left -= copies.at(-1).length) {
        const chunk = await a.read();
        assert.ok(!Buffer.from(chunk.buffer).includes("s3cret"));
        const isWhole = chunk.length === chunk.buffer.byteLength;
        copies.push(isWhole ? structuredClone(chunk, { transfer: [chunk.buffer] }) : chunk);
      }
      await written;
      assert.ok(Buffer.concat(copies).equals(data));
    }
  });

  check(
    "keeps overlapping writes in order, with the end after them",
    async (own) => {
      const [a, b] = await open(own);
      const data = pattern(6 * MiB);
      const cuts = [0, 1, 5 * MiB, 5 * MiB, 5 * MiB + 7, data.length];
      const writes = cuts.slice(1).map((end, i) => a.write(data.subarray(cuts[i], end)));
      const [received] = await Promise.all([
        readAll(b),
        ...writes,
        a.closeWrite(),
      ]);
      assert.ok(received.equals(data));
    },
  );

  check(
    "frees the buffer when a write is done, and loses nothing to a close after that",
    async (own) => {
      const [a, b] = await open(own);
      await b.write(bytes("go"));
      await a.read();
      const data = pattern(6 * MiB);
      const received = sleep(30).then(() => readAll(b));
      const buffer = Buffer.alloc(MiB / 2);
      for (let at = 0; at < data.length; at += buffer.length) {
        data.copy(buffer, 0, at);
        const wait = a.write(buffer);
        if (wait) await wait;
        buffer.fill(0);
      }
      a.close();
      assert.equal((await received).length, data.length);
      assert.ok((await received).equals(data));
    },
  );

  check(
    "reads on after closeWrite, while the peer writes on after the end",
    async (own) => {
      const [a, b] = await open(own);
      if (isOldBun) await b.write(bytes("x")), await a.read(); // It would take an end this early for a failed handshake.
      await a.write(bytes("question"));
      await a.closeWrite();
      await a.closeWrite();
      await assert.rejects(a.write(bytes("late")), {
        name: "OsError",
        code: "EPIPE",
      });
      assert.equal(text(await readAll(b)), "question");
      assert.equal(await b.read(), null);
      await sleep(10);
      // An older Bun has a half-close only on plain TCP.
      if (isOldBun && (secure || unix)) return await assert.rejects(async () => await b.write(pattern(MiB)), reset);
      const answer = pattern(MiB);
      const [received] = await Promise.all([
        sleep(10).then(() => readAll(a)),
        b.write(answer),
        b.closeWrite(),
      ]);
      assert.ok(received.equals(answer));
    },
  );

  check(
    "pushes back while it is not read, and then delivers everything",
    async (own) => {
      const [a, b] = await open(own);
      await b.write(bytes("x"));
      await a.read();
      const { write, total } = pauses ? await fill(b) : { write: b.write(pattern(MiB)), total: MiB };
      const [received] = await Promise.all([readAll(a), write, b.closeWrite()]);
      assert.equal(received.length, total);
    },
  );

  check(
    "rejects pending and later calls once closed, and none counts as unhandled",
    async (own) => {
      const [a] = await open(own);
      const read = a.read();
      await assert.rejects(a.read(), {
        name: "ValueError",
        code: "READ_PENDING",
      });
      const write = a.write(new Uint8Array(48 * MiB));
      a.write(bytes("never awaited"));
      a.closeWrite();
      await sleep(10);
      a.close();
      a.close();
      a.reset();
      a.unref();
      a.write(bytes("never awaited"));
      await assert.rejects(read, closed);
      await sleep(1);
      for (
        const call of [
          () => write,
          () => a.read(),
          () => a.write(bytes("x")),
          () => a.closeWrite(),
        ]
      ) {
        await assert.rejects(call, closed);
      }
    },
  );

  check(
    "fails writes to a peer that has gone, and keeps its address",
    async (own) => {
      const [a, b] = await open(own);
      await b.write(bytes("x"));
      await a.read();
      b.close();
      await assert.rejects(async () => {
        for (let i = 0; i < 2000; i++) {
          await Promise.all([a.write(bytes("anyone?")), sleep(2)]);
        }
      }, reset);
      a.close();
      assert.ok(
        a.remoteAddress.port > 0 || typeof a.remoteAddress.path === "string",
      );
    },
  );

  check(
    "gives an answer that came mid-upload, though the upload fails",
    async (own) => {
      const [a, b] = await open(own);
      const upload = a.write(new Uint8Array(48 * MiB));
      await b.read();
      await b.write(bytes("413"));
      await sleep(30);
      b.close();
      await assert.rejects(upload, reset);
      assert.equal(text(await a.read()), "413");
    },
  );

  // On Node, a failed write costs an accepted connection what it has not taken from the system yet.
  if (isClient || runtime !== "node") {
    check("gives an answer that was still unread when a write failed", async (own) => {
      const [a, b] = await open(own);
      await a.write(bytes("upload"));
      await b.read();
      await b.write(bytes("413"));
      b.close();
      await assert.rejects(async () => {
        for (let i = 0; i < 100_000; i++) await a.write(new Uint8Array(4096));
      }, reset);
      assert.equal(text(await a.read()), "413");
    });
  }

  if (!resets) return;
  check("reads what came before a reset, and then the error", async (own) => {
    const [a, b] = await open(own);
    b.read().then((chunk) => b.write(chunk));
    assert.equal(await exchange(a, "ready"), "ready");
    for (const word of ["last ", "words"]) {
      await Promise.all([b.write(bytes(word)), sleep(10)]);
    }
    b.reset();
    await sleep(20);
    let received = "";
    await assert.rejects(async () => {
      for (let chunk; (chunk = await a.read()) !== null;) {
        received += text(chunk);
      }
    }, reset);
    // An older Bun drops what the system still held.
    assert.match(received, isOldBun ? /^last (words)?$/ : /^last words$/);
    await assert.rejects(a.read(), reset);
  });
}

for (const [name, { open, clientOnly, lacking, ...traits }] of Object.entries(kinds)) {
  if (lacking) {
    checkUnless(lacking, name, open);
    continue;
  }
  describe(`${name}, client`, () => contract(open, traits, true));
  if (!clientOnly) {
    describe(`${name}, server`, () => contract(async (own) => (await open(own)).reverse(), traits));
  }
}
