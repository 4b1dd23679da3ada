// The set-ups of docs/scaling.md, with the program and the nginx configuration taken from that page.
import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { request } from "node:http";
import { text } from "node:stream/consumers";
import { describe, it } from "node:test";
import { runtimes } from "../../scripts/tools.mjs";
import { ECHOED, netkitOn, RUNTIMES, shared, startNetkit } from "./netkit.ts";
import { eventually, folderWith, freePorts, startNginx, startServer } from "./peers.ts";

const CALLERS = 12;
const page = readFileSync(new URL("../../docs/scaling.md", import.meta.url), "utf8");
const sample = (language) => new RegExp(`^\`\`\`${language}\n([^]*?)^\`\`\``, "m").exec(page)[1];
const program = sample("ts no-run").replace('"netkit"', `"${new URL("../../dist/mod.js", import.meta.url)}"`);
const programPath = folderWith({ "server.mjs": program })("server.mjs");

function configuration(front, [first, second]) {
  const ports = { 8080: front, 3001: first, 3002: second };
  return sample("nginx").replace(/(?<=127\.0\.0\.1:)\d+/g, (port) => ports[port]);
}

/** Keeps GETs and POSTs in flight until `stop`. Each has a connection of its own, and none is tried again. */
function startLoad(front) {
  const sent = [], failures = [], answeredBy = new Map();
  let running = true;

  async function ask(id) {
    const [method, body] = id % 2 === 0 ? ["GET", ""] : ["POST", `${id};`.repeat(id % 10 === 1 ? 10_000 : 10)];
    sent.push(`${method} /${id}`);
    const options = { host: "127.0.0.1", port: front, path: `/${id}`, method, agent: false };
    const [response] = await once(request(options).end(body), "response");
    const [port, echo] = (await text(response)).split(" got ");
    assert.ok(
      echo === `${method} /${id} ${body}`,
      `${method} /${id} got a wrong answer, status ${response.statusCode}`,
    );
    answeredBy.set(Number(port), (answeredBy.get(Number(port)) ?? 0) + 1);
  }

  const callers = Array.from({ length: CALLERS }, async () => {
    while (running) await ask(sent.length).catch((error) => failures.push(error.message));
  });

  return {
    sent,
    failures,
    /** Resolves once the server on `port` is in the thick of it. */
    reaches(port) {
      const before = answeredBy.get(port) ?? 0;
      return eventually(`port ${port} answers`, () => answeredBy.get(port) >= before + 2 * CALLERS);
    },
    stop: () => (running = false, Promise.all(callers)),
  };
}

async function restartUnderLoad(t, runtime, { takesOut }) {
  const [front, ...ports] = await freePorts(3);
  const everyServer = [];
  t.after(() => Promise.all(everyServer.map((server) => server.stop())));
  async function start(port) {
    const flags = runtime === "deno" ? ["run", "--allow-net"] : [];
    const server = await startServer(runtimes[runtime], [...flags, programPath, `${port}`], port);
    everyServer.push(server);
    return server;
  }

  const settings = configuration(front, ports).replace(" non_idempotent", takesOut ? "" : "$&");
  const servers = await Promise.all(ports.map(start));
  const nginx = await startNginx(folderWith(), settings, front);
  t.after(nginx.stop);
  const load = startLoad(front);
  try {
    for (const index of takesOut ? [0, 1] : [0, 1, 0, 1]) {
      const port = ports[index];
      await load.reaches(port);
      if (takesOut) await nginx.reload(settings.replace(`:${port} `, "$&down "));
      assert.equal(await servers[index].stop(), 0);
      servers[index] = await start(port);
      if (takesOut) await nginx.reload(settings);
      await load.reaches(port);
    }
  } finally {
    await load.stop();
  }

  assert.deepEqual(load.failures, []);
  await Promise.all(servers.map((server) => server.stop()));
  const handled = everyServer.flatMap(({ output }) => output.stdout.split("\n").filter(Boolean));
  assert.deepEqual(handled.sort(), load.sent.sort());
  assert.equal(everyServer.map(({ output }) => output.stderr).join(""), "");
  t.diagnostic(`${handled.length} requests`);
}

for (const runtime of RUNTIMES) {
  describe(`two servers on ${runtime} behind nginx`, () => {
    it("answer every request, and run it once, while they restart in turn", (t) => {
      return restartUnderLoad(t, runtime, { takesOut: false });
    });

    it("do so with no POST sent twice, if each is marked down first", (t) => {
      return restartUnderLoad(t, runtime, { takesOut: true });
    });

    it("take WebSockets", async (t) => {
      const netkit = await netkitOn[runtime]();
      const [front] = await freePorts(1);
      const ports = [await netkit.call("serve"), await netkit.call("serve")].map((url) => new URL(url).port);
      t.after((await startNginx(folderWith(), configuration(front, ports), front)).stop);
      assert.deepEqual(await netkit.call("echoOverWebSocket", `ws://127.0.0.1:${front}/socket`), ECHOED);
    });
  });
}

describe("reusePort", () => {
  for (const runtime of RUNTIMES.filter((name) => name !== "node20")) {
    it(`shares connections out between two processes on ${runtime}, and leaves them to the one that stays`, async () => {
      const [port] = await freePorts(1);
      const both = await Promise.all([netkitOn[runtime](), shared(() => startNetkit(runtime))()]);
      for (const netkit of both) await netkit.call("serve", { port, reusePort: true });
      const askMany = (headers) =>
        Promise.all(Array.from({ length: 40 }, async () => {
          assert.equal(await (await fetch(`http://127.0.0.1:${port}/chunks`, { headers })).text(), "one two three");
        }));
      await askMany();
      for (const netkit of both) assert.ok(await netkit.call("connections") > 0);
      await both[1].stop();
      await askMany({ Connection: "close" });
    });
  }

  it("is refused on node20, which would ignore it", async () => {
    const netkit = await netkitOn.node20();
    await assert.rejects(netkit.call("serve", { reusePort: true }), { name: "ValueError", code: "UNSUPPORTED_OPTION" });
  });
});
