import assert from "node:assert/strict";
import process from "node:process";
import { test } from "node:test";
import { inspect } from "node:util";
import { AsyncHttpClient } from "../../mod.ts";
import { certificates } from "../support/certificates.ts";
import { httpProxy, socksProxy } from "../support/proxies.ts";
import { scriptedServer } from "../support/wire.ts";
import { clientFor, failure, head, loopback, origin, redirect, reply, utf8 } from "./helpers.ts";

const { ca, server: serverTls } = certificates();
const withLogin = (url, login) => url.replace("//", `//${login}@`);

/** Where a client first dials for `url`. Nothing is dialled in fact. */
async function firstHop(proxy, url = "http://site.test/") {
  const transport = { connect: ({ hostname, port }) => Promise.reject(`${hostname}:${port}`) };
  return await failure(new AsyncHttpClient({ proxy, transport }).get(url));
}

/** Runs `action` with no proxy variables but those in `variables`. */
async function withEnvironment(variables, action) {
  const names = ["http_proxy", "https_proxy", "no_proxy"].flatMap((name) => [name, name.toUpperCase()]);
  const before = Object.fromEntries(names.map((name) => [name, process.env[name]]));
  const apply = (values) => {
    for (const name of names) values[name] === undefined ? delete process.env[name] : process.env[name] = values[name];
  };
  apply(variables);
  try {
    return await action();
  } finally {
    apply(before);
  }
}

test("an HTTP proxy gets plain requests in absolute form, on a kept connection", async (t) => {
  const [server, proxy] = [await origin(t), await httpProxy(t)];
  const client = clientFor(t, { proxy: proxy.url, transport: loopback() });
  const site = `http://site.test:${server.port}`;
  assert.equal(await client.postContent(`${withLogin(site, "me:pw")}/a?b#c`, "data"), "ok");
  await client.get(site, { target: "/x/../y" });
  await client.request(site, { method: "OPTIONS", target: "*" });
  assert.deepEqual(proxy.requests.map(({ url }) => url), [`${site}/a?b`, `${site}/x/../y`, site]);
  assert.deepEqual([server.requests[0].body, server.requests[0].get("host")], ["data", `site.test:${server.port}`]);
  await client.get(site, { proxy: null });
  assert.deepEqual([proxy.wires.length, proxy.requests.length, server.requests.length], [1, 3, 4]);
});

test("Proxy-Connection: close ends the connection to the proxy", async (t) => {
  const proxy = await origin(t, () => reply("ok", { "Proxy-Connection": "close" }));
  const client = clientFor(t, { proxy: proxy.url });
  for (const _ of [1, 2]) await client.post("http://localhost:1/");
  assert.equal(proxy.wires.length, 2);
});

test("https goes through one CONNECT tunnel, and each side sees only its own credentials", async (t) => {
  const [server, proxy] = [await origin(t, undefined, { tls: serverTls }), await httpProxy(t, { login: "me:pw" })];
  const client = clientFor(t, { proxy: withLogin(proxy.url, "me:pw"), tls: { ca }, userAgent: "agent" });
  const authority = `localhost:${server.port}`;
  for (const _ of [1, 2]) await client.getContent(`https://${authority}/a`, { headers: { Authorization: "Bearer x" } });
  assert.deepEqual(proxy.requests.map(({ raw }) => raw), [
    `CONNECT ${authority} HTTP/1.1\r\nHost: ${authority}\r\nUser-Agent: agent\r\n` +
    `Proxy-Authorization: Basic ${btoa("me:pw")}\r\n\r\n`,
  ]);
  assert.deepEqual([server.requests[1].url, server.requests[1].get("proxy-authorization")], ["/a", undefined]);
});

test("a caller's Proxy-Authorization goes to the proxy, and never to the origin", async (t) => {
  const [secure, plain] = [await origin(t, undefined, { tls: serverTls }), await origin(t)];
  const [proxy, socks] = [await httpProxy(t, { login: "me:pw" }), await socksProxy(t)];
  const client = clientFor(t, { tls: { ca }, headers: { "Proxy-Authorization": `Basic ${btoa("me:pw")}` } });
  await client.getContent(secure.url, { proxy: proxy.url });
  await client.getContent(plain.url, { proxy: `socks5://${socks.host}` });
  await withEnvironment({}, () => client.getContent(plain.url, { proxy: "env" }));
  const seen = [...secure.requests, ...plain.requests].map((request) => request.get("proxy-authorization"));
  assert.deepEqual(seen, [undefined, undefined, undefined]);
});

test("a proxy's login may be escaped, raw or apart", async (t) => {
  const [server, proxy] = [await origin(t), await httpProxy(t, { login: utf8("zoë:p@:s/#s") })];
  for (
    const option of [
      withLogin(proxy.url, "zo%C3%AB:p%40%3As%2F%23s"),
      new URL(withLogin(proxy.url, "zoë:p%40%3As%2F%23s")),
      `zoë:p@:s/#s@127.0.0.1:${proxy.port}`,
      { url: withLogin(proxy.url, "other:login"), auth: "zoë:p@:s/#s" },
    ]
  ) assert.equal(await clientFor(t, { proxy: option }).getContent(server.url), "ok");
});

test("connections are not shared between proxies or logins", async (t) => {
  const [server, a, b] = [await origin(t), await socksProxy(t, { login: "me:pw" }), await socksProxy(t)];
  const client = clientFor(t);
  for (const proxy of [`socks5://me:pw@${a.host}`, `socks5://${b.host}`, null, `socks5://me:pw@${a.host}`]) {
    await client.get(server.url, { proxy });
  }
  assert.deepEqual(server.requests.map(({ connection }) => connection), [0, 1, 2, 0]);
  await assert.rejects(client.get(server.url, { proxy: `socks5://me:wrong@${a.host}` }), { code: "PROXY_REFUSED" });
});

test("a redirect to another origin goes through the proxy, with its login", async (t) => {
  const secure = await origin(t, undefined, { tls: serverTls });
  const [plain, proxy] = [await origin(t, () => redirect(302, secure.url)), await httpProxy(t, { login: "me:pw" })];
  await clientFor(t, { proxy: withLogin(proxy.url, "me:pw"), tls: { ca } }).getContent(plain.url);
  assert.deepEqual(proxy.requests.map(({ method }) => method), ["GET", "CONNECT"]);
});

test("a plain request to upgrade is tunnelled", async (t) => {
  const [server, proxy] = [await origin(t, () => head(101)), await httpProxy(t)];
  (await clientFor(t, { proxy: proxy.url }).get(server.url, { headers: { Upgrade: "echo" } })).close();
  assert.deepEqual([proxy.requests[0].method, server.requests[0].line], ["CONNECT", "GET / HTTP/1.1"]);
});

test("a refusal names the proxy, shows no password and leaves no socket", async (t) => {
  const [http, socks] = [await httpProxy(t, { login: "me:pw" }), await socksProxy(t, { login: "me:pw" })];
  const closing = await scriptedServer(t, (wire) => wire.end());
  const transport = loopback();
  for (
    const [proxy, code, status] of [
      [withLogin(http.url, "me:s3cret"), "PROXY_REFUSED", 407],
      [`socks5://me:s3cret@${socks.host}`, "PROXY_REFUSED"],
      [`socks5h://${socks.host}`, "PROXY_REFUSED"],
      [withLogin(closing.url, "me:s3cret"), "READ_ABORTED"],
      [`socks5://me:s3cret@127.0.0.1:${closing.port}`, "READ_ABORTED"],
    ]
  ) {
    const error = await failure(clientFor(t, { proxy, transport }).get("https://127.0.0.1:1/"));
    assert.deepEqual([error.code, error.status, transport.open.size], [code, status, 0]);
    assert.match(error.message, /the proxy \w+:\/\/127\.0\.0\.1:\d+/);
    assert.doesNotMatch(inspect(error).replace(/^\s*\d+ \|.*$/gm, ""), new RegExp(`s3cret|${btoa("me:s3cret")}`));
  }
  assert.equal((await clientFor(t, { proxy: http.url }).get("http://localhost:1/")).status, 407);
});

test("a proxy that cannot be used is refused without showing its password", () => {
  for (
    const proxy of [
      "ftp://me:s3cret@proxy.test",
      { url: "http://me:s3cret@proxy.test", tls: {} },
      "socks4://me:s3cret@proxy.test",
      "http://me:s3cret@proxy.test:99999",
      "http://me:s3cret@",
      "http://me:s3cret",
      "proxy.test:3128:me:s3cret",
      "[::1]:3128:me:s3cret",
      { url: "proxy.test", auth: { password: "s3cret" } },
      { host: "proxy.test", password: "s3cret" },
    ]
  ) {
    assert.throws(
      () => new AsyncHttpClient({ proxy }),
      ({ code, message }) => code === "BAD_PROXY" && !/s3cret/.test(message),
    );
  }
});

test("bytes that a proxy sends after its 200 never pass for the https origin's", async (t) => {
  const proxy = await origin(t, () => head(200) + reply("forged"));
  await assert.rejects(clientFor(t, { proxy: proxy.url }).get("https://localhost:1/"), { code: "UNEXPECTED_DATA" });
});

test("socks5 resolves a name here, socks5h leaves it to the proxy, and addresses go as addresses", async (t) => {
  const [server, proxy] = [await origin(t), await socksProxy(t)];
  for (
    const [scheme, host, type, address] of [
      ["socks5", "localhost", "ipv4", "127.0.0.1"],
      ["socks5h", "localhost", "domain", "localhost"],
      ["socks5h", "127.0.0.1", "ipv4", "127.0.0.1"],
      ["socks5", "[::1]", "ipv6", "1".padStart(32, "0")],
    ]
  ) {
    const client = clientFor(t, { proxy: `${scheme}://${proxy.host}` });
    assert.equal(await client.getContent(`http://${host}:${server.port}/a`), "ok");
    assert.deepEqual([proxy.requests.at(-1), server.requests.at(-1).url], [{ type, address, port: server.port }, "/a"]);
  }
});

test("https goes through SOCKS5 with a password", async (t) => {
  const [server, proxy] = [
    await origin(t, undefined, { tls: serverTls }),
    await socksProxy(t, { login: utf8("me:é") }),
  ];
  const client = clientFor(t, { proxy: { url: `socks5h://${proxy.host}`, auth: "me:é" }, tls: { ca } });
  assert.equal(await client.getContent(server.url), "ok");
  assert.equal(proxy.requests.length, 1);
  const tooLong = { url: `socks5h://${proxy.host}`, auth: `me:${"x".repeat(256)}` };
  await assert.rejects(client.get(server.url, { proxy: tooLong }), { name: "ValueError", code: "BAD_PROXY" });
});

test("a proxy may be written without a scheme or a port, in capitals, or with space around it", async () => {
  for (
    const [proxy, expected] of [
      ["proxy.test:3128", "proxy.test:3128"],
      [" HTTP://PROXY.TEST:3128/\r\n", "proxy.test:3128"],
      ["proxy.test", "proxy.test:80"],
      ["SOCKS5H://proxy.test", "proxy.test:1080"],
      ["[::1]:3128", "::1:3128"],
      ["", "site.test:80"],
    ]
  ) assert.equal(await firstHop(proxy), expected);
});

test('"env" reads the variable for the scheme, lower case first, and only when asked to', async () => {
  for (
    const [variables, http, https] of [
      [{}, "site.test:80", "site.test:443"],
      [{ http_proxy: "a.test:1" }, "a.test:1", "site.test:443"],
      [{ HTTP_PROXY: "a.test:1", HTTPS_PROXY: "http://b.test:2" }, "a.test:1", "b.test:2"],
      [{ https_proxy: "a.test:1", HTTPS_PROXY: "b.test:2" }, "site.test:80", "a.test:1"],
      [{ http_proxy: "a.test:1", NO_PROXY: "site.test" }, "site.test:80", "site.test:443"],
    ]
  ) {
    await withEnvironment(variables, async () => {
      assert.deepEqual([await firstHop("env"), await firstHop("env", "https://site.test/")], [http, https]);
      assert.equal(await firstHop(undefined), "site.test:80");
    });
  }
  const error = await withEnvironment({ http_proxy: "ftp://me:s3cret@a.test" }, () => firstHop("env"));
  assert.match(error.message, /^Cannot use "ftp:\/\/\*\*\*@a.test" as http_proxy/);
});

test("no_proxy takes domains, addresses and networks, with a wildcard or a port", async () => {
  for (
    const [no_proxy, exempt, proxied] of [
      [" * ", ["site.test", "10.0.0.1"], []],
      ["a.test,*", ["a.test"], ["site.test"]],
      ["site.test", ["site.test", "www.site.test", "site.test."], ["mysite.test", "site.test.other.test"]],
      [" a.test , .SITE.test.  b.test,,", ["a.test", "site.test", "www.site.test", "b.test"], ["c.test"]],
      ["10.0.0.1, 192.168.0.0/17, 0.2", ["10.0.0.1", "192.168.127.9"], ["10.0.0.10", "192.168.128.0", "10.0.0.2"]],
      ["0::1, fd00::/8, [2001:db8::1]", ["[::1]", "[fd12::1]", "[2001:db8::1]"], ["[::2]", "[fe00::1]", "localhost"]],
      ["*.Site.test", ["www.site.test", "a.b.site.test."], ["site.test", "mysite.test"]],
      ["a.test:8080, .b.test:80, *.c.test:81", ["x.a.test:8080", "b.test", "x.c.test:81"], ["a.test", "x.c.test"]],
      ["10.0.0.1:81, [::1]:81, ::2:81", ["10.0.0.1:81", "[::1]:81", "[::2:81]"], ["10.0.0.1", "[::1]", "[::2]:81"]],
      ["*., :80, a.test:, a.test:x, w*.b.test", [], ["a.test", "www.b.test"]],
    ]
  ) {
    await withEnvironment({ http_proxy: "proxy.test:1", no_proxy }, async () => {
      for (const host of [...exempt, ...proxied]) {
        const hop = await firstHop("env", `http://${host}/`);
        assert.equal(hop === "proxy.test:1", proxied.includes(host), `${host} under ${no_proxy}`);
      }
    });
  }
});
