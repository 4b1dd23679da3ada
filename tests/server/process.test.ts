// What only a process of its own can show: its log, its descriptors, and that it exits.
import assert from "node:assert/strict";
import { test } from "node:test";
import { request, runProgram } from "../support/server.ts";
import { deferred, dial, sleep, until } from "../support/wire.ts";

const PRELUDE = `
  const head = (line, more = "") => line + " HTTP/1.1\\r\\nHost: h\\r\\n" + more + "\\r\\n";
  const open = async (server, text) => {
    const peer = new wire.Wire(await netkit.connect(server.address));
    await peer.send(text);
    return peer;
  };
`;

test("the first response has a Date even where fake timers start the clock at 0", async (t) => {
  const { stdout } = await runProgram(
    t,
    `${PRELUDE}
    Date.now = () => 0;
    const server = await netkit.serve({ port: 0 }, (req, res) => res.end());
    const peer = await open(server, head("GET /"));
    console.log((await peer.message()).get("date"));
    peer.socket.close();
    await server.close();`,
  );
  assert.equal(stdout.trim(), "Thu, 01 Jan 1970 00:00:00 GMT");
});

test("by default a handler's errors are logged and a peer's faults are not, and none ends the process", async (t) => {
  const { stdout, stderr } = await runProgram(
    t,
    `${PRELUDE}
    console.error = (error) => console.log(error.code ?? error.message);
    let running = 0;
    const routes = {
      "/bug": () => { throw new Error("bug"); },
      "/upstream": () => { throw new netkit.ReadAbortedError("UPSTREAM", "another connection"); },
      "/busy": () => { throw new netkit.HttpError(503); },
      "/misuse": (req, res) => void res.end(1),
      "/missing": () => { throw new netkit.HttpError(404); },
      "/json": (req) => req.json(),
      "/read": (req, res) => res.write("").then(() => req.text()),
      "/forgotten": (req, res) => (req.text(), res.write("").then(() => wire.sleep(50))),
      "/write": async (req, res) => { for (;;) await res.write("x".repeat(9999)); },
      "/signal": async (req, res) => { res.write(""); await wire.until(() => req.signal.throwIfAborted()); },
      "/raw-write": async (req, res) => { const socket = await res.upgrade(101); for (;;) await socket.write(new Uint8Array(9999)); },
      "/raw-read": async (req, res) => {
        const socket = await res.upgrade(101);
        socket.write(new Uint8Array(9999999));
        while (await socket.read());
        socket.close();
      },
    };
    const server = await netkit.serve({ port: 0 }, async (req, res) => {
      running++;
      try { await routes[req.url](req, res); } finally { running--; }
    });
    for (const url of [...Object.keys(routes), "/a b"]) {
      const peer = await open(server, head("POST " + url, url === "/json" ? "" : "Content-Length: 1\\r\\n"));
      await peer.head();
      peer.reset();
      await wire.until(() => running === 0);
    }
    await server.close();

    const noisy = await netkit.serve({ port: 0, onError: async () => { throw new Error("in onError"); } }, routes["/bug"]);
    const peer = await open(noisy, head("GET /"));
    console.log((await peer.message()).status);
    peer.close();
    await noisy.close();
  `,
  );
  assert.deepEqual(stdout.trim().split("\n"), ["bug", "UPSTREAM", "HTTP_503", "BAD_DATA", "in onError", "500"]);
  assert.equal(stderr, "");
});

test("a closed server leaves nothing behind, whatever state its connections were in", async (t) => {
  const { stdout } = await runProgram(
    t,
    `${PRELUDE}
    const routes = {
      "/idle": (req, res) => res.end(),
      "/reading": (req) => req.text(),
      "/writing": (req, res) => res.end(new Uint8Array(30_000_000)),
      "/left": (req, res) => void res.write(""),
      "/left-then-cut": (req, res) => { res.write(""); setTimeout(() => res.write(1), 100); },
      "/upgraded": (req, res) => res.upgrade(101),
    };
    const server = await netkit.serve({ port: 0, onError() {} }, (req, res) => routes[req.url](req, res));
    const peers = [await open(server, ""), await open(server, "GET /"), await open(server, "?")];
    for (const url of Object.keys(routes)) {
      peers.push(await open(server, head("GET " + url, url === "/reading" ? "Content-Length: 1\\r\\n" : "")));
      if (url.startsWith("/left")) await peers.at(-1).end();
    }
    await wire.sleep(200);
    await server.close({ timeout: 50 });
    for (const peer of peers) peer.close();
    console.log(server.connections);
  `,
  );
  assert.equal(stdout, "0\n");
});

test("running out of descriptors does not stop the server", async (t) => {
  const port = deferred();
  const exited = runProgram(
    t,
    `
    const server = await netkit.serve({ port: 0 }, (req, res) => {
      if (req.url === "/quit") server.close({ timeout: 500 });
      res.end();
    });
    // Deno itself opens descriptors half a second after it starts, and panics if it cannot.
    if (globalThis.Deno) await wire.sleep(1000);
    console.log(String(server.port));
  `,
    { maxFiles: 128, onOutput: port.resolve },
  );
  const address = { hostname: "127.0.0.1", port: Number(await Promise.race([port.promise, exited])) };
  const isServed = async (wire, url) => {
    const answer = wire.send(request(`GET ${url}`)).then(() => wire.head());
    return await answer.then(() => true, () => false);
  };
  const crowd = [];
  let served = 0;
  for (let i = 0; i < 160; i++) {
    const wire = await dial(t, { address }).catch(() => undefined);
    if (wire === undefined) continue;
    crowd.push(wire);
    isServed(wire, "/").then((yes) => served += yes);
  }
  await until(() => served > 20);
  await sleep(200);
  assert.ok(served < 128, `${served} were served at once`);
  for (const wire of crowd) wire.close();
  const quit = until(() => dial(t, { address }).then((wire) => isServed(wire, "/quit"), () => false));
  await Promise.all([quit, exited]);
});
