import assert from "node:assert/strict";
import { test } from "node:test";
import { CookieJar } from "../../mod.ts";

test("Secure cookies are set by this machine and go back to it without TLS", () => {
  for (const host of ["localhost", "LOCALHOST.", "app.localhost", "127.0.0.1", "127.9.9.9", "[::1]"]) {
    const jar = new CookieJar();
    for (const value of ["a=1; Secure", "__Host-b=2; Secure; Path=/"]) assert.ok(jar.set(value, `http://${host}:81/`));
    assert.equal(jar.get(`ws://${host}/`), "a=1; __Host-b=2", host);
  }
});

test("a host that only looks like this machine needs TLS", () => {
  for (const host of ["notlocalhost", "localhost.site.test", "127.0.0.1.site.test", "128.0.0.1", "[::2]", "0.0.0.0"]) {
    const jar = new CookieJar();
    assert.deepEqual([jar.set("a=1; Secure", `http://${host}/`), jar.set("a=1; Secure", `https://${host}/`)], [
      false,
      true,
    ]);
    assert.equal(jar.get(`http://${host}/`), undefined, host);
  }
});
