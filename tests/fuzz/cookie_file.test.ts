import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import { CookieJar, HeaderFields } from "../../mod.ts";
import { fuzz } from "../support/fuzz.ts";
import fc from "fast-check";

const units = [..."a1 \t#%=./\xa0\x85\xc3\xa9\xff", "\xef\xbb\xbf", "\xef\xbf\xbd", "\xe2\x80\xa8", "%41", "TRUE"];
const bytes = fc.string({ unit: fc.constantFrom(...units), maxLength: 5 });
const attribute = fc.oneof(
  fc.constantFrom("Secure", "HttpOnly", "Domain=a.test", "Expires=1 Jan 2100 00:00:00"),
  bytes.map((path) => `Path=/${path}`),
);
const url = fc.constantFrom("a.test", "b.a.test/x/y", "a.test.", "10.0.0.1", "[::1]:81", "[fe80::1:80]", "bücher.test");

function reloaded(file) {
  const jar = new CookieJar();
  jar.load(file);
  return [...jar];
}

test("whatever servers have set comes back from a UTF-8 file", () => {
  const survives = fc.property(fc.array(fc.tuple(bytes, bytes, fc.array(attribute), url)), (cookies) => {
    const jar = new CookieJar();
    for (const [name, value, attributes, from] of cookies) {
      jar.set([`${name}=${value}`, ...attributes].join("; "), `https://${from}`);
    }
    const file = Buffer.from(jar.save());
    assert.deepEqual([reloaded(file), reloaded(file.toString())], [[...jar], [...jar]]);
  });
  fc.assert(survives, fuzz(300));
});

test("a damaged file loads nothing, or else cookies that stay apart in a field and can be saved again", () => {
  const FILE = "#HttpOnly_.a.test\tTRUE\t/\tTRUE\t4102444800\tn\tv\n#Escaped_a.test\tFALSE\t/\tFALSE\t0\tm\t%E9\n";
  const junk = fc.oneof(bytes, fc.constantFrom(..."\r\n\0;:@[-\ud800☕", "%0A", "%3B", "%20", "%09"));
  const edits = fc.array(fc.tuple(fc.nat(FILE.length), fc.nat(3), junk), { maxLength: 3 });
  const isSafe = fc.property(edits, (changes) => {
    const file = changes.reduce((text, [at, cut, put]) => text.slice(0, at) + put + text.slice(at + cut), FILE);
    const jar = new CookieJar();
    try {
      assert.equal(jar.load(file), [...jar].length);
    } catch (error) {
      assert.match(`${error.code} ${error.message}`, /^BAD_COOKIE_FILE Cannot read line \d+ /);
      return assert.deepEqual([...jar], []);
    }
    for (const { name, value } of jar) {
      assert.match(new HeaderFields({ cookie: `${name}=${value}` }).get("cookie"), /^[^=;]+=[^;]*$/);
    }
    assert.equal(reloaded(jar.save()).length, [...jar].length);
  });
  fc.assert(isSafe, fuzz(1000));
});
