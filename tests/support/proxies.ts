// Small proxies that record what they are asked. Whatever host a client names, they connect to loopback only.
import { connect } from "../../transport/mod.ts";
import { scriptedServer, toBytes, Wire } from "./wire.ts";

async function upstream(t, port) {
  const wire = new Wire(await connect({ hostname: "127.0.0.1", port }));
  t.after(() => wire.close());
  return wire;
}

/** Copies both ways until either side ends. */
export async function splice(a, b) {
  const copy = async (from, to) => {
    while (await from.hasMore()) await to.send(await from.take(from.pending.length));
  };
  await Promise.race([copy(a, b), copy(b, a)].map((copying) => copying.catch(() => {})));
  a.close();
  b.close();
}

/**
 * An HTTP proxy that forwards requests in absolute form and tunnels for CONNECT. With `login`, a byte string
 * "user:password", it answers 407 to anyone else. With `tls`, it listens under that.
 * Gives `{ url, port, wires, requests }`.
 */
export async function httpProxy(t, { login, tls } = {}) {
  const requests = [];
  const server = await scriptedServer(t, async (wire) => {
    while (await wire.hasMore()) {
      const request = await wire.message();
      requests.push(request);
      if (login !== undefined && request.get("proxy-authorization") !== `Basic ${btoa(login)}`) {
        await wire.send("HTTP/1.1 407 Proxy Authentication Required\r\nContent-Length: 0\r\n\r\n");
      } else if (request.method === "CONNECT") {
        const far = await upstream(t, Number(request.url.split(":").pop()));
        await wire.send("HTTP/1.1 200 Connection established\r\n\r\n");
        return splice(wire, far);
      } else await forward(t, request, wire);
    }
    wire.close();
  }, tls && { tls });
  return { ...server, requests };
}

async function forward(t, request, wire) {
  const url = new URL(request.url);
  const far = await upstream(t, Number(url.port));
  await far.send(reframed(`${request.method} ${url.pathname}${url.search} HTTP/1.1`, request));
  const response = await far.message();
  far.close();
  await wire.send(reframed(response.line, response));
}

function reframed(line, { fields, body }) {
  const kept = fields.filter(([name]) => !/^(proxy-.*|content-length|transfer-encoding|connection)$/i.test(name));
  const lines = [...kept, ["Content-Length", body.length]].map(([name, value]) => `${name}: ${value}\r\n`);
  return `${line}\r\n${lines.join("")}\r\n${body}`;
}

/**
 * A SOCKS5 proxy. With `login`, a byte string "user:password", it demands that. Gives `{ host, port, wires, requests }`,
 * where a request is `{ type: "ipv4" | "domain" | "ipv6", address, port }` and an IPv6 address is in hex.
 */
export async function socksProxy(t, { login } = {}) {
  const requests = [];
  const server = await scriptedServer(t, async (wire) => {
    const bytes = async (count) => [...toBytes(await wire.take(count))];
    const counted = async () => wire.take((await bytes(1))[0]);
    await wire.take(1);
    const method = login === undefined ? "\x00" : "\x02";
    if (!(await counted()).includes(method)) return wire.end("\x05\xff");
    await wire.send(`\x05${method}`);
    if (login !== undefined) {
      await wire.take(1);
      if (`${await counted()}:${await counted()}` !== login) return wire.end("\x01\x01");
      await wire.send("\x01\x00");
    }
    const type = { 1: "ipv4", 3: "domain", 4: "ipv6" }[(await bytes(4))[3]];
    const address = await {
      ipv4: async () => (await bytes(4)).join("."),
      ipv6: async () => (await bytes(16)).map((byte) => byte.toString(16).padStart(2, "0")).join(""),
      domain: counted,
    }[type]();
    const [high, low] = await bytes(2);
    const port = high << 8 | low;
    requests.push({ type, address, port });
    const far = await upstream(t, port);
    await wire.send("\x05\x00\x00\x01\x7f\x00\x00\x01\x00\x00");
    await splice(wire, far);
  });
  return { host: `127.0.0.1:${server.port}`, port: server.port, wires: server.wires, requests };
}
