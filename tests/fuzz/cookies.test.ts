import assert from "node:assert/strict";
import { test } from "node:test";
import { HeaderFields, parseCookies, serializeCookie, ValueError } from "../../mod.ts";
import { fuzz } from "../support/fuzz.ts";
import fc from "fast-check";

const unit = fc.oneof(fc.constantFrom(...'";,\\% \r\n\0=4/a\xc3\xff'), fc.string({ unit: "binary", maxLength: 1 }));
const text = fc.string({ unit });

test("any value comes back as it was, and is only cookie-octets on the wire", () => {
  const roundTrips = fc.property(text, (value) => {
    const cookie = serializeCookie("a", value);
    assert.match(cookie, /^a=[!#-+\--:<-[\]-~]*$/);
    assert.deepEqual({ ...parseCookies(`${cookie}; b=1`) }, { a: value, b: "1" });
  });
  fc.assert(roundTrips, fuzz(500));
});

test("no text in a Cookie field hides or changes the cookies around it", () => {
  fc.assert(
    fc.property(text, (junk) => {
      const { first, last } = parseCookies(`first=1; ${junk}; last=2`);
      assert.deepEqual([first, last], ["1", "2"]);
    }),
    fuzz(500),
  );
});

test("no name, path or domain adds an attribute or a line: it is a ValueError or stays text", () => {
  const often = (usual) => fc.oneof(fc.constant(usual), fc.string({ unit, maxLength: 2 }).map((more) => usual + more));
  fc.assert(
    fc.property(often("a"), often("/"), often("a.test"), (name, path, domain) => {
      let cookie;
      try {
        cookie = serializeCookie(name, "v", { path, domain });
      } catch (error) {
        return assert.ok(error instanceof ValueError, error);
      }
      assert.equal(new HeaderFields({ cookie }).get("cookie").split(";").length, 3);
    }),
    fuzz(500),
  );
});

test("a value is decoded exactly when it is percent-encoded UTF-8", () => {
  const edges = "00 7f 80 8F 90 9f a0 BF c0 c1 c2 df e0 e1 ED ef f0 f1 f4 f5 ff 4".split(" ");
  const value = fc.string({ unit: fc.constantFrom("z", ...edges.map((hex) => `%${hex}`)), maxLength: 4 });
  const decodes = fc.property(value, (sent) => {
    let expected = sent;
    try {
      expected = decodeURIComponent(sent);
    } catch {
      // It stays as sent.
    }
    assert.equal(parseCookies(`a=${sent}`).a, expected);
  });
  fc.assert(decodes, fuzz(5000));
});
