// Connecting and listening, on the running runtime's adapter and in memory.

import assert from "node:assert/strict";
import { getEventListeners } from "node:events";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { bunTransport } from "../../transport/bun/mod.ts";
import { denoTransport } from "../../transport/deno/mod.ts";
import { MemoryTransport, socketPair } from "../../transport/memory/mod.ts";
import { nodeTransport } from "../../transport/node/mod.ts";
import {
  accept,
  bytes,
  check,
  describe,
  echoAll,
  exchange,
  isOldBun,
  native,
  readAll,
  runScript,
  runtime,
  sleep,
  tempFolder,
  text,
} from "./helpers.ts";
import process from "node:process";

const unsupported = { name: "ValueError", code: "UNSUPPORTED_OPTION" };

for (const [name, transport] of Object.entries({ [runtime]: native, memory: new MemoryTransport() })) {
  describe(`the ${name} transport`, () => {
    check("gives both ends' addresses, IPv6 without brackets", async (own) => {
      for (const hostname of name === "memory" ? [undefined] : [undefined, "[::1]"]) {
        const listener = own(await transport.listen({ hostname, port: 0 }));
        assert.equal(listener.address.hostname, hostname ? "::1" : "127.0.0.1");
        const client = own(await transport.connect(listener.address));
        const server = own(await accept(listener));
        assert.deepEqual([client.remoteAddress, server.localAddress], [listener.address, listener.address]);
        assert.deepEqual(server.remoteAddress, client.localAddress);
      }
    });

    check("names a refusal and a taken address, and frees the address on close", async (own) => {
      const places = [[{ port: 0 }, "ECONNREFUSED"], [{ path: join(tempFolder(own), "socket") }, "ENOENT"]];
      for (const [where, code] of places) {
        const listener = own(await transport.listen(where));
        const { address } = listener;
        const message = new RegExp(address.port ?? "socket");
        await assert.rejects(transport.listen(address), { name: "OsError", code: "EADDRINUSE", message });
        listener.close();
        (await transport.listen(address)).close();
        await assert.rejects(transport.connect(address), { name: "OsError", code, message });
      }
    });

    check("ends the iteration on close, and closes only the connections it has not yielded", async (own) => {
      const listener = own(await transport.listen({ port: 0 }));
      const kept = own(await transport.connect(listener.address));
      const server = own(await accept(listener));
      const dropped = own(await transport.connect(listener.address));
      await sleep(20);
      listener.close();
      assert.equal(await accept(listener), undefined);
      assert.equal(await dropped.read().catch(() => null), null);
      await server.write(bytes("still here"));
      assert.equal(text(await kept.read()), "still here");

      const idle = await transport.listen({ port: 0 });
      const waiting = accept(idle);
      idle.close();
      assert.equal(await waiting, undefined);
    });

    check("goes on accepting after clients that leave at once", async (own) => {
      const listener = own(await transport.listen({ port: 0 }));
      echoAll(listener);
      await Promise.all(Array.from({ length: 50 }, async () => (await transport.connect(listener.address)).reset()));
      assert.equal(await exchange(own(await transport.connect(listener.address)), "hello"), "hello");
    });

    check("rejects with the signal's reason, and lets go of the signal once connected", async (own) => {
      const listener = own(await transport.listen({ port: 0 }));
      echoAll(listener);
      const reason = new Error("stop");
      const isReason = (error) => error === reason;
      await assert.rejects(transport.connect({ ...listener.address, signal: AbortSignal.abort(reason) }), isReason);
      const early = new AbortController();
      const attempt = transport.connect({ ...listener.address, signal: early.signal });
      early.abort(reason);
      await assert.rejects(attempt, isReason);

      const late = new AbortController();
      const socket = own(await transport.connect({ ...listener.address, signal: late.signal }));
      assert.equal(getEventListeners(late.signal, "abort").length, 0);
      late.abort();
      assert.equal(await exchange(socket, "hello"), "hello");
    });

    check("leaves no connection open when an abort crosses its success", async (own) => {
      const listener = own(await transport.listen({ port: 0 }));
      let open = 0;
      (async () => {
        for await (const socket of listener) {
          open++;
          readAll(own(socket)).catch(() => {}).finally(() => open--);
        }
      })();
      // Now and then a loopback connection is made within the call, before anyone has heard of it.
      for (let round = 0; round < 400; round++) {
        const controller = new AbortController();
        const attempt = transport.connect({ ...listener.address, signal: controller.signal });
        (round % 10 === 0 ? setTimeout : queueMicrotask)(() => controller.abort());
        await attempt.then((socket) => socket.close(), (error) => assert.equal(error.name, "AbortError"));
      }
      for (let tries = 0; tries === 0 || (open > 0 && tries < 100); tries++) await sleep(50);
      assert.equal(open, 0);
    });

    check("refuses bad options with a ValueError", async () => {
      const hostname = "127.0.0.1";
      const cases = [
        ...[-1, 65536, 1.5, NaN, "80", undefined].map((port) => [{ hostname, port }, "BAD_PORT"]),
        ...["", "http://localhost", "localhost:80", "local host", 1].map((hostname) => {
          return [{ hostname, port: 1 }, "BAD_HOSTNAME"];
        }),
        ...["", "a\0b", "é".repeat(54), 3].map((path) => [{ path }, "BAD_PATH"]),
        [{ path: "socket", port: 1 }, "BAD_OPTION"],
        [{ path: "socket", tls: {} }, "UNSUPPORTED_OPTION"],
        [undefined, "BAD_OPTION"],
      ];
      for (const [options, code] of cases) {
        await assert.rejects(transport.connect(options), { name: "ValueError", code });
        await assert.rejects(transport.listen(options), { name: "ValueError", code });
      }
      await assert.rejects(transport.connect({ hostname, port: 0 }), { code: "BAD_PORT" });
      await assert.rejects(transport.connect({ hostname, port: 1, signal: {} }), { code: "BAD_OPTION" });
      await assert.rejects(transport.listen({ port: 0, reusePort: "no" }), { code: "BAD_OPTION" });
    });
  });
}

describe("real sockets", () => {
  check("are offered only by the running runtime's adapter", async () => {
    for (const [name, transport] of Object.entries({ node: nodeTransport, deno: denoTransport, bun: bunTransport })) {
      if (name === runtime) (await transport.listen({ port: 0 })).close();
      else await assert.rejects(transport.listen({ port: 0 }), { name: "ValueError", code: "UNSUPPORTED_RUNTIME" });
    }
  });

  check("give the address that a name resolved to", async (own) => {
    const listener = own(await native.listen({ hostname: "localhost", port: 0 }));
    const client = own(await native.connect({ hostname: "localhost", port: listener.address.port }));
    assert.match(client.remoteAddress.hostname, /^(127\.0\.0\.1|::1)$/);
  });

  check("remove their socket file on close, and never another file", async (own) => {
    const path = join(tempFolder(own), "socket");
    (await native.listen({ path })).close();
    await sleep(5);
    assert.equal(existsSync(path), false);
    writeFileSync(path, "precious");
    await assert.rejects(native.listen({ path }), { name: "OsError", code: "EADDRINUSE" });
    assert.equal(readFileSync(path, "utf8"), "precious");
    const code = isOldBun ? /^(ECONNREFUSED|ENOENT)$/ : "ECONNREFUSED";
    await assert.rejects(native.connect({ path }), { name: "OsError", code });
    await assert.rejects(native.listen({ path: join(path + "-missing", "socket") }), { code: "ENOENT" });
  });

  check("share a port with reusePort, or say why they cannot", async (own) => {
    const script = `try {
      const first = await listen({ port: 0, reusePort: true });
      const second = await listen({ ...first.address, reusePort: true });
      console.log(second.address.port === first.address.port);
      first.close();
      second.close();
    } catch (error) { console.log(error.code, error.message); }`;
    const lacking = process.platform !== "linux" || process.versions.node.startsWith("20.");
    const output = await runScript(own, script, { denoFlags: ["--allow-net", "--unstable-net"] });
    assert.match(output, lacking ? /^UNSUPPORTED_OPTION/ : /^true$/);
    if (runtime === "deno" && !lacking) {
      assert.match(await runScript(own, script), /^UNSUPPORTED_OPTION.*--unstable-net/);
    }
  });

  check("outlast running out of file descriptors", async (own) => {
    const control = own(await native.listen({ port: 0 }));
    const finished = runScript(
      own,
      // Deno sets up signals shortly after it starts, and panics if that finds no descriptor. This does it first.
      `globalThis.Deno?.addSignalListener("SIGHUP", () => {});
      const listener = await listen({ port: 0 });
      const control = await connect(${JSON.stringify(control.address)});
      control.write(new TextEncoder().encode(listener.address.port));
      control.read().then(() => (listener.close(), control.close()));
      for await (const socket of listener) {
        (async () => {
          for (let chunk; chunk = await socket.read();) await socket.write(chunk);
        })().catch(() => {}).finally(() => socket.close());
      }
      console.log("done");`,
      { maxFiles: 100 },
    );
    const child = own(await accept(control));
    const address = { hostname: "127.0.0.1", port: Number(text(await child.read())) };
    const crowd = await Promise.allSettled(Array.from({ length: 150 }, () => native.connect(address)));
    await sleep(100);
    for (const { value } of crowd) value?.close();
    let answer;
    for (let tries = 0; answer !== "hello" && tries < 100; tries++) {
      await sleep(20);
      answer = await native.connect(address).then((socket) => exchange(socket, "hello").finally(() => socket.close()))
        .catch(String);
    }
    await child.closeWrite();
    assert.deepEqual([answer, await finished], ["hello", "done"]);
  });

  if (runtime !== "deno") return;
  check("name the flag for a missing permission", async (own) => {
    const script = `for (const where of [{ port: 0 }, { path: ${JSON.stringify(join(tempFolder(own), "socket"))} }]) {
      await listen(where).catch((error) => console.log(error.name, error.code, error.message));
    }`;
    const output = await runScript(own, script, { denoFlags: [] });
    assert.match(output, /^OsError EACCES .*--allow-net\nOsError EACCES .*--allow-write$/);
  });
});

describe("a network in memory", () => {
  check("is apart from every other", async (own) => {
    const listener = own(await new MemoryTransport().listen({ port: 80 }));
    await assert.rejects(new MemoryTransport().connect(listener.address), { code: "ECONNREFUSED" });
  });

  check("refuses what it cannot honour", async () => {
    const network = new MemoryTransport();
    await assert.rejects(network.connect({ hostname: "a.test", port: 1, tls: {} }), unsupported);
    await assert.rejects(network.listen({ port: 1, tls: {} }), unsupported);
    await assert.rejects(network.listen({ port: 1, reusePort: true }), unsupported);
    await assert.rejects(socketPair()[0].startTls({}), unsupported);
    assert.throws(() => socketPair({ bufferSize: 0 }), { name: "ValueError", code: "BAD_OPTION" });
    assert.throws(() => socketPair()[0].write("text"), { name: "ValueError", code: "BAD_DATA" });
  });

  check("takes a write at once only while it fits the buffer", async () => {
    const [a, b] = socketPair({ bufferSize: 4 });
    assert.equal(a.write(bytes("abcd")), undefined);
    const waiting = a.write(bytes("efghijklm"));
    assert.ok(waiting instanceof Promise);
    a.closeWrite();
    assert.equal(text(await readAll(b)), "abcdefghijklm");
  });

  check("finishes a write larger than the buffer for a reader that was waiting", async () => {
    const [a, b] = socketPair({ bufferSize: 4 });
    const read = b.read();
    await a.write(bytes("abcdefgh"));
    assert.deepEqual([await read, await b.read()], [bytes("abcd"), bytes("efgh")]);
  });
});
