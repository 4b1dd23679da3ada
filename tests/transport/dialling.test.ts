// Which addresses a client dials, from where, and in what order.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { MemoryTransport, socketPair } from "../../transport/memory/mod.ts";
import { connect, listen } from "../../transport/mod.ts";
import { connectByLookup } from "../../transport/racing.ts";
import { certificates } from "../support/certificates.ts";
import {
  accept,
  check,
  checkUnless,
  describe,
  echoing,
  exchange,
  isOld,
  native,
  runScript,
  runtime,
  sleep,
  tempFolder,
} from "./helpers.ts";
import process from "node:process";

const { ca, wrongName: otherTest } = certificates();

for (const [name, transport] of Object.entries({ [runtime]: native, memory: new MemoryTransport() })) {
  describe(`the ${name} transport`, () => {
    check("asks lookup for names and addresses alike, and dials what it gives", async (own) => {
      const { port } = own(await transport.listen({ port: 0 })).address;
      const asked = [];
      const lookup = (hostname) => (asked.push(hostname), Promise.resolve(["127.0.0.2", "127.0.0.1"]));
      for (const hostname of ["shop.test", "127.0.0.9", "[::1]"]) {
        assert.deepEqual(own(await transport.connect({ hostname, port, lookup })).remoteAddress.hostname, "127.0.0.1");
      }
      assert.deepEqual(asked, ["shop.test", "127.0.0.9", "::1"]);
    });

    check("dials nothing if lookup throws, stalls, or gives anything but addresses", async (own) => {
      const listener = own(await transport.listen({ port: 0 }));
      const by = (lookup, signal) => transport.connect({ ...listener.address, lookup, signal });
      const refusal = new Error("not there");
      await assert.rejects(by(() => Promise.reject(refusal)), (error) => error === refusal);
      await assert.rejects(by(() => []), { name: "OsError", code: "ENOTFOUND" });
      for (
        const found of [undefined, "127.0.0.1", ["localhost"], ["127.0.0.01"], ["127.1"], [{ address: "127.0.0.1" }]]
      ) {
        await assert.rejects(by(() => found), { name: "ValueError", code: "BAD_OPTION", message: /lookup gave/ });
      }
      const controller = new AbortController();
      const late = by(() => sleep(5).then(() => ["127.0.0.1"]), controller.signal);
      controller.abort(refusal);
      await assert.rejects(late, (error) => error === refusal);
      await sleep(30);
      const last = own(await transport.connect(listener.address));
      assert.deepEqual(own(await accept(listener)).remoteAddress, last.localAddress);
    });

    checkUnless(isOld && name !== "memory", "connects from localAddress, to an address of its version", async (own) => {
      const listener = own(await transport.listen({ port: 0 }));
      const from = { port: listener.address.port, hostname: "localhost", localAddress: "127.0.0.3" };
      for (const lookup of [undefined, () => ["::1", "127.0.0.1"]]) {
        own(await transport.connect({ ...from, lookup }));
        assert.equal(own(await accept(listener)).remoteAddress.hostname, "127.0.0.3");
      }
      await assert.rejects(transport.connect({ ...from, lookup: () => ["::1"] }), { code: "EAFNOSUPPORT" });
    });

    check("refuses a lookup or a localAddress that it cannot use", async () => {
      for (const option of [{ lookup: "dns" }, { lookup: null }, { localAddress: "localhost" }, { localAddress: "" }]) {
        await assert.rejects(transport.connect({ hostname: "127.0.0.1", port: 1, ...option }), { code: "BAD_OPTION" });
      }
      for (const option of [{ lookup: () => [] }, { localAddress: "127.0.0.1" }]) {
        await assert.rejects(transport.connect({ path: "socket", ...option }), { code: "UNSUPPORTED_OPTION" });
      }
    });
  });
}

describe("real sockets", () => {
  check("verify the name and not the address that lookup gave", async (own) => {
    const where = { port: (await echoing(own, otherTest)).address.port, lookup: () => ["127.0.0.2", "127.0.0.1"] };
    assert.equal(await exchange(own(await connect({ ...where, hostname: "other.test", tls: { ca } })), "a"), "a");
    const plain = own(await connect({ ...where, hostname: "other.test" }));
    assert.equal(await exchange(own(await plain.startTls({ ca })), "b"), "b");
    await assert.rejects(connect({ ...where, hostname: "shop.test", tls: { ca } }), { code: "CERT_NAME_MISMATCH" });
  });

  check("race, shake hands and fail while the global timers stand still", async (own) => {
    const script =
      `for (const name of ["setTimeout", "setInterval", "setImmediate"]) globalThis[name] = () => ({ unref() {} });
      const { connectByLookup } = await import("${new URL("../../transport/racing.ts", import.meta.url)}");
      const [tls, ca] = ${JSON.stringify([otherTest, ca])};
      const listener = await listen({ port: 0, tls });
      const slowFirst = { connect: (options) => options.hostname === "127.0.0.2" ? new Promise(() => {}) : connect(options) };
      const lookup = () => ["127.0.0.2", "127.0.0.1"];
      const attempt = connectByLookup(slowFirst, { ...listener.address, hostname: "other.test", lookup, tls: { ca } });
      const { value: server } = await listener[Symbol.asyncIterator]().next();
      server.write(Uint8Array.of(7));
      const client = await attempt;
      console.log(String((await client.read())[0]));
      client.write(new Uint8Array(1 << 20));
      await server.read();
      server.reset();
      await client.read().catch(() => {});
      client.close();
      listener.close();`;
    assert.equal(await runScript(own, script, { denoFlags: ["--allow-net", "--allow-read"] }), "7");
  });

  checkUnless(isOld, "run TLS from localAddress", async (own) => {
    const tls = { ca, serverName: "other.test" };
    const socket = own(await connect({ ...(await echoing(own, otherTest)).address, tls, localAddress: "127.0.0.3" }));
    assert.deepEqual([await exchange(socket, "a"), socket.localAddress.hostname], ["a", "127.0.0.3"]);
  });

  if (process.platform === "linux") {
    check("probe a peer that falls silent", async (own) => {
      const [plain, secure] = [(await echoing(own)).address, (await echoing(own, otherTest)).address];
      for (const options of [plain, { ...secure, tls: { ca, serverName: "other.test" } }]) {
        const socket = own(await connect(options));
        await exchange(socket, "a");
        const ends = [socket.localAddress, socket.remoteAddress]
          .map(({ port }) => `0100007F:${port.toString(16).toUpperCase().padStart(4, "0")}`).join(" ");
        const row = () => readFileSync("/proc/net/tcp", "utf8").split("\n").find((line) => line.includes(ends));
        // Timer 2 is keep-alive's. It shows once no other is running, with what is left in hundredths of a second.
        let timer;
        for (let tries = 0; !timer?.startsWith("02:") && tries < 100; tries++, await sleep(20)) {
          timer = row()?.trim().split(/ +/)[5];
        }
        assert.match(timer, /^02:/);
        if (runtime === "deno" || isOld) continue; // These may leave the delay to the system.
        const seconds = parseInt(timer.slice(3), 16) / 100;
        assert.ok(seconds > 30 && seconds <= 60, `${seconds} s`);
      }
    });
  }

  check("say that a socket file is stale, and leave it there", async (own) => {
    const path = join(tempFolder(own), "socket");
    const program = `require("net").createServer().listen(process.argv[1], () => console.log("up"))`;
    const child = spawn("node", ["-e", program, path], { stdio: ["ignore", "pipe", "inherit"] });
    own({ close: () => child.kill("SIGKILL") });
    await once(child.stdout, "data");
    await assert.rejects(listen({ path }), { code: "EADDRINUSE", message: /is in use/ });
    child.kill("SIGKILL");
    await once(child, "exit");
    await assert.rejects(listen({ path }), { name: "OsError", code: "EADDRINUSE", message: /stale.*delete/ });
    assert.ok(existsSync(path));
  });

  // These stand in for parts of the runtime, which only Node lets them do.
  if (runtime !== "node") return;
  check("hold a path to the length that the system takes", async (own) => {
    const script = `import process from "node:process";
      const { MemoryTransport } = await import("${new URL("../../transport/memory/mod.ts", import.meta.url)}");
      for (const [value, most] of [["linux", 107], ["darwin", 103], ["win32", 256]]) {
        Object.defineProperty(process, "platform", { value });
        const network = new MemoryTransport();
        await network.listen({ path: "p".repeat(most) });
        console.log(await network.listen({ path: "p".repeat(most + 1) }).catch((error) => error.code));
      }`;
    assert.equal(await runScript(own, script), "BAD_PATH\nBAD_PATH\nBAD_PATH");
  });

  check("race the addresses that the system gives", async (own) => {
    const { port } = (await echoing(own)).address;
    // The first address takes 700 ms to accept, and the second refuses.
    const script = `import dns from "node:dns";
      import net from "node:net";
      dns.lookup = (_name, _options, done) => done(null, ["127.0.0.1", "127.0.0.2"].map((address) => ({ address })));
      const open = net.Socket.prototype.connect;
      net.Socket.prototype.connect = function (args) {
        setTimeout(() => open.call(this, args), args[0].host === "127.0.0.1" ? 700 : 0);
        return this;
      };
      const socket = await connect({ hostname: "shop.test", port: ${port} });
      console.log(socket.remoteAddress.hostname);
      socket.close();`;
    assert.equal(await runScript(own, script), "127.0.0.1");
  });
});

describe("racing", () => {
  /** A transport that only records, and leaves the test to settle each attempt. */
  function scripted(ips, options) {
    const attempts = [];
    const transport = {
      connect: (options) => new Promise((resolve, reject) => attempts.push({ ...options, options, resolve, reject })),
    };
    const result = connectByLookup(transport, { hostname: "shop.test", port: 443, lookup: () => ips, ...options });
    result.catch(() => {});
    const started = async (count) => {
      while (attempts.length < count) await sleep(1);
      return attempts[count - 1];
    };
    return { attempts, result, started };
  }

  check("alternates the IP versions, tries each address once, and reports the first failure", async () => {
    const { attempts, result, started } = scripted(["::1", "::2", "::3", "::1", "127.0.0.1"]);
    for (let count = 1; count <= 4; count++) (await started(count)).reject(new Error(`failure ${count}`));
    await assert.rejects(result, { message: "failure 1" });
    assert.deepEqual(attempts.map(({ hostname }) => hostname), ["::1", "127.0.0.1", "::2", "::3"]);
  });

  check("starts the next after a wait, and keeps a slow attempt though a later one has failed", async () => {
    const start = performance.now();
    const { attempts, result, started } = scripted(["::1", "127.0.0.1"]);
    (await started(2)).reject(new Error("refused"));
    assert.ok(performance.now() - start > 200);
    await sleep(5);
    const [socket] = socketPair();
    attempts[0].resolve(socket);
    assert.equal(await result, socket);
    assert.equal(attempts[0].signal.aborted, false);
  });

  check("aborts the losers, and closes one that connects regardless", async () => {
    const { attempts, result, started } = scripted(["::1", "127.0.0.1"]);
    const [[winner], [loser, peer]] = [socketPair(), socketPair()];
    (await started(2)).resolve(winner);
    assert.equal(await result, winner);
    assert.equal(attempts[0].signal.aborted, true);
    attempts[0].resolve(loser);
    assert.equal(await peer.read(), null);
  });

  check("ends every attempt on abort, and starts no more", async () => {
    const controller = new AbortController();
    const { attempts, result, started } = scripted(["::1", "::2", "::3"], { signal: controller.signal });
    await started(1);
    controller.abort();
    await assert.rejects(result, { name: "AbortError" });
    attempts[0].reject(new Error("aborted"));
    await sleep(300);
    assert.deepEqual(attempts.map(({ signal }) => signal.aborted), [true]);
  });

  check("gives an adapter the name to verify, and no option that is new to it", async () => {
    const { options } = await scripted(["127.0.0.1"], { tls: { ca } }).started(1);
    assert.deepEqual(options, {
      hostname: "127.0.0.1",
      port: 443,
      tls: { ca, serverName: "shop.test" },
      signal: undefined,
    });
  });
});
