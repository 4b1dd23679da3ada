import assert from "node:assert/strict";
import { test } from "node:test";
import { CookieJar } from "../../mod.ts";
import fc from "fast-check";

const HOME = "https://www.site.test/";

function jarWith(values, url = HOME) {
  const jar = new CookieJar();
  for (const value of values) jar.set(value, url);
  return jar;
}

test("a cookie goes to its own host on any port, and with a Domain to subdomains too", () => {
  const jar = jarWith(["own=1", "wide=2; DOMAIN=.Site.test"]);
  assert.equal(jar.get(new URL("http://WWW.site.test:8080/a?b")), "own=1; wide=2");
  for (const host of ["site.test", "a.www.site.test"]) assert.equal(jar.get(`https://${host}/`), "wide=2");
  assert.equal(jar.get("https://notsite.test/"), undefined);
});

test("a Domain that is a single label or does not cover the host is refused", () => {
  const jar = new CookieJar();
  for (const domain of ["test", ".test", "other.test", "ite.test", "a.www.site.test"]) {
    assert.equal(jar.set(`a=1; Domain=${domain}`, HOME), false, domain);
  }
  assert.equal(jar.set("a=1; Domain=test.", "https://site.test./"), false);
  assert.deepEqual([...jar], []);
});

test("a public suffix can set a cookie for itself alone", () => {
  const jar = new CookieJar({ isPublicSuffix: (domain) => domain === "co.test" });
  assert.equal(jar.set("a=1; Domain=co.test", "http://shop.co.test/"), false);
  for (const host of ["co.test", "localhost"]) {
    jar.set(`a=1; Domain=${host}`, `http://${host}/`);
    assert.deepEqual([jar.get(`http://${host}/`), jar.get(`http://shop.${host}/`)], ["a=1", undefined]);
  }
});

test("an IP address has no parent domain", () => {
  const jar = jarWith(["a=1; Domain=0.0.1", "b=2; Domain=127.0.0.1"], "http://127.0.0.1/");
  jar.set("c=3", "http://[::1]/");
  assert.deepEqual([jar.get("http://127.0.0.1/"), jar.get("http://[0::1]:1/")], ["b=2", "c=3"]);
});

test("paths match whole segments, and default to the directory of the URL", () => {
  const jar = jarWith(["a=1", "b=2; Path=relative", "c=3; Path=/docs/"], `${HOME}docs/page?x=/y`);
  const cookies = ["docs", "docs/a", "docsets", ""].map((path) => jar.get(HOME + path));
  assert.deepEqual(cookies, ["a=1; b=2", "c=3; a=1; b=2", undefined, undefined]);
});

test("a replaced cookie keeps its place, and values are sent as received", () => {
  assert.equal(jarWith(["a=1", ' b = "x y"%20\xe9 ', "a=3=4"]).get(HOME), 'a=3=4; b="x y"%20\xe9');
});

test("a Secure cookie is neither sent, set nor hidden over plain HTTP", () => {
  const jar = jarWith(["a=1; secure"]);
  for (const value of ["b=2; Secure", "a=2", "a=2; Path=/x", "a=2; Domain=site.test", "a=; Max-Age=0"]) {
    assert.equal(jar.set(value, "http://www.site.test/"), false, value);
  }
  const cookies = ["http", "ws", "https", "wss"].map((scheme) => jar.get(`${scheme}://www.site.test/x`));
  assert.deepEqual(cookies, [undefined, undefined, "a=1", "a=1"]);
});

test("prefixed names must keep their promises", () => {
  const jar = jarWith([
    "__Secure-a=1",
    "__Secure-b=1; Secure",
    "__HOST-c=1; Secure",
    "__Host-d=1; Secure; Path=/; Domain=site.test",
    "__Host-e=1; Secure; Path=/",
  ]);
  assert.equal(jar.get(HOME), "__Secure-b=1; __Host-e=1");
});

test("cookies expire, Max-Age wins over Expires, and an expired cookie deletes", (t) => {
  let now = Date.UTC(2030, 0);
  t.mock.method(Date, "now", () => now);
  const past = "Expires=Thu, 01 Jan 1970 00:00:00 GMT";
  const jar = jarWith([`a=1; Max-Age=10; ${past}`, "b=1", `b=; ${past}`, "c=1", "c=; Max-Age=-1", "d=1; Max-Age=1x"]);
  jar.set(`e=1; Max-Age=${"9".repeat(400)}`, HOME);
  now += 9999;
  assert.equal(jar.get(HOME), "a=1; d=1; e=1");
  now += 1;
  assert.deepEqual([...jar].map(({ expires }) => expires?.getTime()), [undefined, 8.64e15]);
  assert.equal(jar.get(HOME), "d=1; e=1");
});

test("dates are read in the forms that servers send, and impossible ones are ignored", () => {
  const expiry = (date) => [...jarWith([`a=1; Expires=${date}`])][0].expires?.toISOString();
  const forms = ["Tue, 04 Mar 2064 05:06:07 GMT", "Tuesday, 04-Mar-64 05:06:07 GMT", "Tue Mar  4 5:6:7 2064"];
  for (const date of [...forms, "4th MARCH 2064 05:06:07 +0100"]) {
    assert.equal(expiry(date), "2064-03-04T05:06:07.000Z");
  }
  for (const date of ["", "0", "30 Feb 2064 00:00:00", "4 Mar 2064", "4 Mar 2064 24:00:00", "4 Mar 1600 00:00:00"]) {
    assert.equal(expiry(date), undefined, date);
  }
});

test("malformed and oversize cookies are refused", () => {
  const jar = new CookieJar();
  for (const value of ["", "bare", "=1", "a=1\r\nX: 1", "a=\0", "a=€", `a=${"x".repeat(4096)}`]) {
    assert.equal(jar.set(value, HOME), false);
  }
  assert.equal(jar.set(`a=${"x".repeat(4095)}`, HOME), true);
});

test("a full domain drops its least recently used plain cookie", () => {
  const jar = jarWith(["safe=1; Secure; Path=/safe", "used=1; Path=/used"]);
  for (let i = 0; i < 300; i++) {
    jar.set(`n${i}=1; Path=/other`, HOME);
    jar.get(`${HOME}used`);
  }
  const names = [...jar].map(({ name }) => name);
  assert.deepEqual([names.length, ...names.slice(0, 3)], [180, "safe", "used", "n122"]);
});

test("a full jar drops its least recently used cookie", () => {
  const jar = new CookieJar();
  for (let i = 0; i < 3000; i++) jar.set("a=1; Secure", `https://h${i}.test/`);
  jar.set("b=1", HOME);
  assert.deepEqual([[...jar].length, jar.get("https://h0.test/"), jar.get(HOME)], [3000, undefined, "b=1"]);
});

test("iterating gives copies, and clear forgets everything", () => {
  const jar = jarWith(["a=1; HttpOnly; SameSite=Lax"]);
  const [cookie] = jar;
  const scope = { domain: "www.site.test", hostOnly: true, path: "/" };
  assert.deepEqual(cookie, { name: "a", value: "1", ...scope, expires: undefined, secure: false, httpOnly: true });
  cookie.value = "2";
  assert.equal(jar.get(HOME), "a=1");
  jar.clear();
  assert.deepEqual([jar.get(HOME), [...jar]], [undefined, []]);
});

test("bad arguments are refused without showing a password", () => {
  const jar = new CookieJar();
  for (const url of ["/path", "ftp://me:secret@site.test/", undefined]) {
    assert.throws(() => jar.get(url), (error) => error.code === "BAD_URL" && !error.message.includes("secret"));
  }
  assert.throws(() => jar.set(["a=1"], HOME), { name: "ValueError" });
  assert.throws(() => new CookieJar({ isPublicSuffix: [] }), { name: "ValueError" });
});

test("whatever a server sends, no other site gets it and the field stays on one line", () => {
  const words = ["a=1", "; ", "; Domain=", "; Path=", "; Max-Age=", "; Expires=", ".", "site", "test", "/", "9", "\n"];
  const contained = fc.property(fc.array(fc.string({ unit: fc.constantFrom(...words) })), (values) => {
    const jar = jarWith(values.map((value) => `a=${value}`));
    assert.equal(jar.get("https://other.test/"), undefined);
    assert.match(jar.get(HOME) ?? "", /^[ -~]*$/);
  });
  fc.assert(contained, { seed: 1, numRuns: 300 });
});

test("a host of thousands of labels gets the cookies of the longest Domain there can be", () => {
  const domain = `${"a.".repeat(510)}test`;
  const url = `http://${"b.".repeat(30_000)}${domain}/`;
  assert.equal(jarWith([`a=1; Domain=${domain}`], url).get(url), "a=1");
});
