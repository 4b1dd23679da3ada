import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdirSync, renameSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { HttpError, sendFile, serveFiles } from "../../mod.ts";
import { request } from "../support/server.ts";
import { siteWith, startAsking, startSite } from "../support/site.ts";

const statusesOf = async (get, targets) => {
  const statuses = {};
  for (const target of targets) statuses[target] = (await get(target)).status;
  return statuses;
};
const all = (targets, status) => Object.fromEntries(targets.map((target) => [target, status]));

test("a file comes with its type and length, and HEAD gets the same header", async (t) => {
  const { get, head } = await startSite(t, { "a.CSS": "b{}", "a.png": "\x89PNG", "README": "hi", "empty.js": "" });
  const described = async (target) => {
    const response = await get(target);
    return [response.get("content-type"), response.get("content-length"), response.body];
  };
  assert.deepEqual(await described("/a.CSS?v=1"), ["text/css; charset=utf-8", "3", "b{}"]);
  assert.deepEqual(await described("http://h/a.png"), ["image/png", "4", "\x89PNG"]);
  assert.deepEqual(await described("/README"), ["application/octet-stream", "2", "hi"]);
  assert.deepEqual(await described("/empty.js"), ["text/javascript; charset=utf-8", "0", ""]);
  const lasting = ({ fields }) => fields.filter(([name]) => name !== "Date" && name !== "Connection");
  const bare = await head("/a.png");
  assert.deepEqual([lasting(bare), bare.body], [lasting(await get("/a.png")), ""]);
});

test("names are decoded once, from escapes or raw UTF-8", async (t) => {
  const { get } = await startSite(t, { "é b+#?.txt": "1", "%41.txt": "2", "a..b": "3" });
  const targets = ["/%C3%A9%20b+%23%3F.txt", "/\xc3\xa9%20b%2B%23%3f.txt", "/%2541.txt", "/a..b"];
  assert.deepEqual(await Promise.all(targets.map(async (target) => (await get(target)).body)), ["1", "1", "2", "3"]);
});

test("a folder answers with its index, after a redirect to its slash", async (t) => {
  const files = { "index.html": "home", "é #/index.html": "é", "bare/a.txt": "a", "odd/index.html/a": "a" };
  const { get } = await startSite(t, files);
  assert.equal((await get("/")).body, "home");
  const moved = await get("/%C3%A9%20%23?q=\xc3\xa9&r=//x");
  assert.deepEqual([moved.status, moved.get("location")], [301, "/%C3%A9%20%23/?q=%C3%A9&r=//x"]);
  assert.equal((await get(moved.get("location"))).get("content-type"), "text/html; charset=utf-8");
  const missing = ["/bare", "/bare/", "/bare/a.txt/", "/bare/a.txt/b", "/odd/", "/none", `/${"x".repeat(300)}`];
  assert.deepEqual(await statusesOf(get, missing), all(missing, 404));

  assert.equal((await (await startSite(t, files, { index: "a.txt" })).get("/bare/")).body, "a");
  assert.equal((await (await startSite(t, files, { index: false })).get("/")).status, 404);
});

test("no redirect leaves the site", async (t) => {
  const { get } = await startSite(t, { "a.test/index.html": "", "\ta.test/index.html": "", "http:/index.html": "" });
  const refused = ["//a.test", "///a.test", "/\\a.test", "/%5Ca.test", "/%2Fa.test", "//a.test/%2e%2e", "/.//a.test"];
  assert.deepEqual(await statusesOf(get, refused), all(refused, 404));
  assert.equal((await get("/%09a.test")).get("location"), "/%09a.test/");
  assert.equal((await get("/http:")).get("location"), "/http%3A/");
  assert.equal((await get("http://other.test/a.test")).get("location"), "/a.test/");
});

test("a prefix matches whole segments", async (t) => {
  for (const prefix of ["/my files/v1", "/my files/v1/"]) {
    const { get } = await startSite(t, { "a.txt": "a", "index.html": "home" }, { prefix });
    assert.equal((await get("/my%20files/v1/a.txt")).body, "a");
    assert.equal((await get("/my%20files/v1")).get("location"), "/my%20files/v1/");
    assert.equal((await get("/my%20files/v1/")).body, "home");
    const outside = ["/a.txt", "/", "/my%20files", "/my%20files/v1a.txt", "/my%20files/v1/../v1/a.txt"];
    assert.deepEqual(await statusesOf(get, outside), all(outside, 404));
  }
});

test("dots, escapes, backslashes and NUL lead nowhere, even with dotfiles and a fallback", async (t) => {
  const files = { "../secret": "!", "../site-2/secret": "!", "a/b": "b" };
  const { get } = await startSite(t, files, { dotfiles: true, fallback: "a/b" });
  const targets = [
    ["/../secret", "/a/../../secret", "/../site-2/secret", "/%2e%2e/secret", "/.%2E/secret", "/..%2fsecret"],
    ["/..\\secret", "/..%5csecret", "/a/b%00.txt", "/%c0%ae%c0%ae/secret", "/%", "/%ff", "/./a/b", "/a//b", "/a%2Fb"],
  ].flat();
  assert.deepEqual(await statusesOf(get, targets), all(targets, 404));
});

test("dotfiles are served only when asked for", async (t) => {
  const files = { ".env": "1", ".git/config": "2", "a/.b": "3" };
  const targets = ["/.env", "/%2eenv", "/.git/config", "/a/.b"];
  assert.deepEqual(await statusesOf((await startSite(t, files)).get, targets), all(targets, 404));
  assert.deepEqual(await statusesOf((await startSite(t, files, { dotfiles: true })).get, targets), all(targets, 200));
  const hiddenRoot = join(siteWith(t, files), ".git");
  assert.equal((await (await startAsking(t, serveFiles(hiddenRoot))).get("/config")).body, "2");
});

test("a symbolic link is followed only while it stays inside the root", async (t) => {
  const files = { "../secret": "!", "../site-2/index.html": "!", ".store/a": "a", "b.js": "b", "c/d": "" };
  const { root, get } = await startSite(t, files, { precompressed: true });
  const links = {
    "in": ".store/a",
    "around": "../site/b.js",
    "out": "../secret",
    "sibling": "../site-2",
    "up": "..",
    "c/index.html": "../../secret",
    "b.js.gz": "../secret",
    "loop": "loop",
    "broken": "none",
  };
  for (const [name, target] of Object.entries(links)) symlinkSync(target, join(root, name));
  assert.deepEqual([(await get("/in")).body, (await get("/around")).body], ["a", "b"]);
  const refused = ["/out", "/sibling", "/sibling/", "/sibling/index.html", "/up/secret", "/c/", "/loop", "/broken"];
  assert.deepEqual(await statusesOf(get, refused), all(refused, 404));
  assert.equal((await get("/b.js", "Accept-Encoding: gzip")).body, "b");
  assert.equal((await (await startAsking(t, serveFiles(root, { fallback: "out" }))).get("/x")).status, 404);
});

test("links stay inside the root when Deno may read only that", { skip: !globalThis.Deno }, (t) => {
  const root = siteWith(t, { "../secret": "!", "a": "a" });
  symlinkSync("a", join(root, "in"));
  symlinkSync("../secret", join(root, "out"));
  const program = `import { get, serve, serveFiles } from "${new URL("../../mod.ts", import.meta.url)}";
    const server = await serve({ port: 0 }, serveFiles(Deno.args[0]));
    for (const path of ["/in", "/out"]) console.log(await (await get(server.url + path)).text());
    await server.close();`;
  const args = ["run", "--no-prompt", "--no-config", "--allow-net", `--allow-read=${root}`, `${root}.mjs`, root];
  writeFileSync(`${root}.mjs`, program);
  assert.equal(execFileSync(Deno.execPath(), args, { encoding: "utf8" }), "a\nNot Found\n");
});

test("the root may come later, and may be a link that is turned to another folder", async (t) => {
  const releases = siteWith(t, { "1/a": "one", "2/a": "two", "2/b/c": "nested" });
  const current = join(releases, "current");
  const { get } = await startAsking(t, serveFiles(pathToFileURL(current)));
  assert.equal((await get("/a")).status, 404);
  symlinkSync("1", current);
  assert.equal((await get("/a")).body, "one");
  symlinkSync("../1/a", join(releases, "2/old"));
  symlinkSync("2", `${current}.new`);
  renameSync(`${current}.new`, current);
  const bodies = await Promise.all(["/a", "/b/c", "/b/c", "/old"].map(async (path) => (await get(path)).body));
  assert.deepEqual(bodies, ["two", "nested", "nested", "Not Found"]);
});

test("a named pipe is not waited for", async (t) => {
  const { root, get } = await startSite(t, {});
  execFileSync("mkfifo", [join(root, "pipe")]);
  assert.equal((await get("/pipe")).status, 404);
});

test("other methods get 405 for a file and 404 otherwise, as errors that a caller can catch", async (t) => {
  const files = serveFiles(siteWith(t, { "a": "a", "page": "page" }), { fallback: "page" });
  const { ask } = await startAsking(t, files);
  const refused = await ask(request("DELETE /a"));
  assert.deepEqual([refused.status, refused.get("allow")], [405, "GET, HEAD"]);
  assert.equal((await ask(request("DELETE /b"))).status, 404);
  assert.equal((await ask(request("OPTIONS *"))).status, 404);

  const next = (res) => (error) => res.end(`${error instanceof HttpError} ${error.status}`);
  const { get } = await startAsking(t, (req, res) => files(req, res).catch(next(res)));
  const passed = await get("/b.js");
  assert.deepEqual([passed.body, passed.fields.map(([name]) => name)], ["true 404", ["Date", "Content-Length"]]);
});

test("the fallback answers for an app's routes, but not for its missing scripts", async (t) => {
  const cacheControl = (path) => path === "/app/page.html" ? "no-cache" : undefined;
  const files = { "app/page.html": "page", "a.js": "a" };
  const { get } = await startSite(t, files, { fallback: "/app/page.html", cacheControl });
  for (const target of ["/", "/app", "/users/7/", "/users/ada.lovelace"]) {
    const { status, body, get: field } = await get(target);
    assert.deepEqual([status, body, field("content-type"), field("cache-control")], [
      200,
      "page",
      "text/html; charset=utf-8",
      "no-cache",
    ]);
  }
  assert.equal((await get("/a.js")).get("cache-control"), undefined);
  assert.equal((await get("/b.js", "Accept: */*")).status, 404);
  const visit = await get("/topics/node.js", "Accept: text/html,*/*;q=0.8");
  assert.deepEqual([visit.body, visit.get("vary")], ["page", "Accept"]);
});

test("a compressed copy is chosen by Accept-Encoding, and has a tag and ranges of its own", async (t) => {
  const files = {
    "a.js": "plain",
    "a.js.br": "brotl",
    "a.js.gz": "gzipp",
    "b.js": "b",
    "b.js.gz": "B",
    "c.js.gz": "C",
  };
  const { root, get } = await startSite(t, files, { precompressed: true });
  const tags = new Set();
  for (
    const [accepted, body, coding] of [["gzip, br", "brotl", "br"], ["br;q=0.1, gzip", "gzipp", "gzip"], ["", "plain"]]
  ) {
    const response = await get("/a.js", `Accept-Encoding: ${accepted}`);
    assert.deepEqual(
      [response.body, ...["content-encoding", "content-type", "vary"].map(response.get)],
      [body, coding, "text/javascript; charset=utf-8", "Accept-Encoding"],
    );
    tags.add(response.get("etag"));
    const fresh = await get("/a.js", `Accept-Encoding: ${accepted}`, `If-None-Match: ${response.get("etag")}`);
    assert.deepEqual([fresh.status, fresh.get("vary")], [304, "Accept-Encoding"]);
  }
  assert.equal(tags.size, 3);
  assert.equal((await get("/a.js", "Accept-Encoding: gzip", "Range: bytes=0-1")).body, "gz");
  mkdirSync(join(root, "b.js.br"));
  assert.equal((await get("/b.js", "Accept-Encoding: br, gzip")).body, "B");
  assert.equal((await get("/c.js", "Accept-Encoding: gzip")).status, 404);
  assert.equal((await get("/a.js.gz", "Accept-Encoding: gzip")).get("content-encoding"), undefined);
  assert.equal((await (await startSite(t, files)).get("/a.js", "Accept-Encoding: br")).body, "plain");
});

test("sendFile takes a type, caching and a status, and keeps the fields around it", async (t) => {
  const root = siteWith(t, { ".a.txt": "abc" });
  const { get } = await startAsking(t, (req, res) => {
    res.fields.set("X-Id", "7").set("Cache-Control", "private");
    return sendFile(req, res, join(root, req.path), JSON.parse(req.query.get("with") ?? "{}"));
  });
  const typed = await get('/.a.txt?with={"type":"a/b","cacheControl":"no-cache"}', "Range: bytes=1-");
  assert.deepEqual([typed.body, ...["content-type", "cache-control", "x-id"].map(typed.get)], [
    "bc",
    "a/b",
    "no-cache",
    "7",
  ]);
  const page = await get('/.a.txt?with={"status":404}', "Range: bytes=1-", "If-None-Match: *");
  assert.deepEqual([page.status, page.body, page.get("etag"), page.get("cache-control")], [
    404,
    "abc",
    undefined,
    "private",
  ]);
  assert.deepEqual(await statusesOf(get, ["/", "/none"]), all(["/", "/none"], 404));
});

test("a download's name stays text in its field", async (t) => {
  const path = join(siteWith(t, {}), "own name.csv");
  writeFileSync(path, "1");
  let download;
  const { get } = await startAsking(t, (req, res) => sendFile(req, res, path, { download }));
  const fieldFor = async (name) => (download = name, (await get("/")).get("content-disposition"));
  assert.equal(await fieldFor(false), undefined);
  assert.equal(await fieldFor(true), 'attachment; filename="own name.csv"');
  assert.equal(
    await fieldFor("é😀'.txt"),
    `attachment; filename="__'.txt"; filename*=UTF-8''%C3%A9%F0%9F%98%80%27.txt`,
  );
  assert.equal(
    await fieldFor('../a";\r\nX: %41\\\ud800'),
    `attachment; filename=".._a_;__X: _41__"; filename*=UTF-8''.._a%22%3B__X%3A%20%2541_%EF%BF%BD`,
  );
});

test("bad arguments are refused, with what would work", async (t) => {
  assert.throws(() => serveFiles(), { code: "BAD_PATH" });
  const bad = [null, { prefix: "/a/../b" }, { index: "a/b" }, { fallback: "../a" }, { fallback: true }, { maxAge: 1 }];
  for (const options of [...bad, { dotfiles: "deny" }, { precompressed: 1 }, { cacheControl: "a\r\nb" }]) {
    assert.throws(() => serveFiles(".", options), { name: "ValueError", code: "BAD_OPTION", message: /expected|use/ });
  }
  for (const options of [{ root: "." }, { type: 1 }, { download: 1 }, { cacheControl: 60 }]) {
    await assert.rejects(sendFile(undefined, undefined, "a", options), { code: "BAD_OPTION" });
  }
  const { get, errors } = await startSite(t, { a: "a" }, { cacheControl: () => 60 });
  assert.deepEqual([(await get("/a")).status, errors[0].code], [500, "BAD_OPTION"]);
});
