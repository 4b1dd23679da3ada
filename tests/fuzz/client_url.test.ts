import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { parseLocation } from "../../http/message/url.ts";
import { fuzz } from "../support/fuzz.ts";

const joined = (units, maxLength) => fc.array(units, { maxLength }).map((all) => all.join(""));
const plainUnit = fc.constantFrom(..."/////..aZ09_~!$&()*+,;=:@%?-", "%2e", "%2E", "%2f", "..", "/.");
const anyUnit = fc.oneof(
  plainUnit,
  fc.string({ unit: "binary-ascii", maxLength: 1 }),
  fc.constantFrom("é", "日", "\ud800"),
);
const host = fc.oneof(
  fc.constantFrom("a.test", "A.Test.", "127.1", "0x7f.0.0.1", "[::1]", "[0:0::A]", "é.test", "me:pw@a.test", ""),
  joined(fc.constantFrom(..."a1._-:[]"), 6),
);
const urls = fc.tuple(
  fc.constantFrom("http://", "http://", "https://", "https://", "HTTP://", "http:/", "ftp://"),
  host,
  fc.constantFrom("", "", ":80", ":443", ":0080", ":8080", ":", ":65536"),
  fc.constantFrom("/", "/", ""),
  fc.oneof(joined(plainUnit, 10), joined(anyUnit, 10)),
).map((parts) => parts.join(""));

function standard(text) {
  try {
    const url = new URL(text.trim());
    return /^https?:$/.test(url.protocol) && !/[\0\t\r\n]/.test(text.trim()) ? url : undefined;
  } catch {
    return undefined;
  }
}

test("a URL is read as the standard parser reads it, with or without the fast path", () => {
  fc.assert(
    fc.property(urls, (text) => {
      const url = standard(text);
      if (url === undefined) return assert.throws(() => parseLocation(text), { name: "ValueError", code: "BAD_URL" });
      // The second reading finds the origin remembered, and a URL object never takes the fast path.
      const [first, ...others] = [text, text, url].map(parseLocation);
      assert.deepEqual(others, [first, first]);
      assert.deepEqual([first.origin.href, first.origin.host], [url.origin, url.host]);
      url.username = url.password = "";
      assert.equal(first.href, url.href.split("#")[0]);
      assert.match(first.path, /^\/[!-~]*$/);
    }),
    fuzz(5000),
  );
});
