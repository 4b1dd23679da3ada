import assert from "node:assert/strict";
import { test } from "node:test";
import { parseCookies, serializeCookie } from "../../mod.ts";

const parsed = (header) => ({ ...parseCookies(header) });

test("cookies are split at semicolons, and the first of a name wins", () => {
  assert.deepEqual(parsed('a=; b = x=y ;c="q";a=2; bare; =1;;'), { a: "", b: "x=y", c: "q" });
  assert.deepEqual([parsed(undefined), parsed("")], [{}, {}]);
  assert.throws(() => parseCookies({}), { name: "ValueError" });
});

test("no cookie name meets a prototype", () => {
  const cookies = parseCookies("__proto__=1; constructor=2");
  assert.deepEqual(Object.entries(cookies), [["__proto__", "1"], ["constructor", "2"]]);
  assert.equal(cookies.toString, undefined);
});

test("values are decoded as UTF-8, or else stay as sent", () => {
  const expected = { a: "é +", b: "à", c: "100%", d: "%E9", e: "\xe9" };
  assert.deepEqual(parsed("a=%C3%A9%20+; b=\xc3\xa0; c=100%; d=%E9; e=\xe9"), expected);
});

test("every option becomes its attribute", () => {
  const scope = { domain: "a.test", path: "/x", expires: new Date(0), maxAge: 60 };
  assert.equal(
    serializeCookie("id", "YQ+/==", { ...scope, secure: true, httpOnly: true, sameSite: "lax", partitioned: true }),
    "id=YQ+/==; Max-Age=60; Expires=Thu, 01 Jan 1970 00:00:00 GMT; Domain=a.test; Path=/x; HttpOnly; Secure; " +
      "SameSite=Lax; Partitioned",
  );
  assert.equal(serializeCookie("id", "", { maxAge: 0, secure: false }), "id=; Max-Age=0");
});

test("a name, value or option that could not be sent as it is meant is refused", () => {
  for (const name of ["", "a b", "a=b", "a;", "é"]) {
    assert.throws(() => serializeCookie(name, "1"), { name: "ValueError", code: "BAD_COOKIE_NAME" });
  }
  for (const value of [undefined, "\ud800"]) {
    assert.throws(() => serializeCookie("a", value), { code: "BAD_COOKIE_VALUE" });
  }
  const bad = {
    domain: ["a.test; Secure", "a.test:80", "a.test\n"],
    path: ["/; Secure", "/\r\nX: 1", "x", "/é"],
    maxAge: [1.5, "1; Secure", NaN],
    expires: [new Date(NaN), "tomorrow", new Date(8e15)],
    sameSite: ["Lax; Secure", true],
    partitioned: [true],
  };
  for (const [option, values] of Object.entries(bad)) {
    for (const value of values) {
      assert.throws(() => serializeCookie("a", "1", { [option]: value }), { code: "BAD_COOKIE_OPTION" }, option);
    }
  }
});

test("a prefixed name needs the options that browsers demand of it", () => {
  assert.equal(serializeCookie("__Host-a", "1", { secure: true, path: "/" }), "__Host-a=1; Path=/; Secure");
  assert.throws(() => serializeCookie("__Host-a", "1", { secure: true }), { message: /path: "\/"/ });
  assert.throws(() => serializeCookie("__Secure-a", "1"), { message: /secure: true/ });
});
