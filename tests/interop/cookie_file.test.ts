// Cookie files go between a jar and curl or wget, both ways.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { CookieJar, get, serve } from "../../mod.ts";
import { folderWith, runPeer } from "./peers.ts";

const SET = [
  "plain=1",
  "lasting=2; Max-Age=3600; Path=/",
  "empty=; Path=/",
  'quoted="a b"; Path=/',
  "city=K\xc3\xb6ln; Path=/",
  "narrow=3; Path=/app",
];
const SENT = ["city=K\xc3\xb6ln", "empty=", "lasting=2", "narrow=3", "plain=1", 'quoted="a b"'];

const peers = {
  curl: {
    // wget takes `#HttpOnly_` for a comment, and keeps Secure cookies from localhost.
    more: ["hidden=4; HttpOnly", "safe=5; Secure"],
    saving: (file) => ["-q", "-sS", "--noproxy", "*", "-c", file],
    loading: (file) => ["-q", "-sS", "--noproxy", "*", "-b", file],
  },
  wget: {
    more: [],
    saving: (file) => ["--no-config", "--no-proxy", "-qO-", "--keep-session-cookies", "--save-cookies", file],
    loading: (file) => ["--no-config", "--no-proxy", "-qO-", "--load-cookies", file],
  },
};

const pairsIn = (field) => field.split("; ").sort();

for (const [name, { more, saving, loading }] of Object.entries(peers)) {
  const expected = [...SENT, ...more.map((cookie) => cookie.split(";")[0])].sort();

  const setUp = async (t) => {
    const server = await serve({ port: 0, hostname: "127.0.0.1" }, (req, res) => {
      return res.writeHead(200, { "Set-Cookie": [...SET, ...more] })
        .end(Buffer.from(req.fields.get("cookie") ?? "", "latin1"));
    });
    t.after(() => server.close());
    return { url: `http://localhost:${server.port}/app/page`, file: folderWith()("cookies.txt"), jar: new CookieJar() };
  };

  test(`a jar sends what ${name} saved`, async (t) => {
    const { url, file, jar } = await setUp(t);
    await runPeer(name, [...saving(file), url]);
    assert.equal(jar.load(readFileSync(file, "utf8")), SET.length + more.length);
    assert.deepEqual(pairsIn(jar.get(url)), expected);
  });

  test(`${name} sends what a jar saved`, async (t) => {
    const { url, file, jar } = await setUp(t);
    await (await get(url, { cookies: jar })).readDiscard();
    writeFileSync(file, jar.save());
    const { stdout } = await runPeer(name, [...loading(file), url]);
    assert.deepEqual(pairsIn(Buffer.from(stdout).toString("latin1")), expected);
  });
}
