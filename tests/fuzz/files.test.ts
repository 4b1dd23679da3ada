import assert from "node:assert/strict";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { compress } from "../../mod.ts";
import { fuzz } from "../support/fuzz.ts";
import { request, start } from "../support/server.ts";
import { startSite } from "../support/site.ts";
import fc from "fast-check";

const joined = (...words) => fc.array(fc.constantFrom(...words), { maxLength: 8 }).map((parts) => parts.join(""));

/** Gives a function that asks over one connection. */
async function askerOf({ open }) {
  const wire = await open();
  return (target, ...fields) => wire.send(request(`GET ${target}`, ...fields)).then(() => wire.message());
}

test("any Range gets the whole file, a 416, or exactly the part that it and Content-Range name", async (t) => {
  const content = "abcdefghijklmnopqrst";
  const ask = await askerOf(await startSite(t, { a: content }));
  const bound = fc.oneof(fc.constant(""), fc.nat(25).map(String), fc.bigInt(0n, 10n ** 25n).map(String));
  const junk = joined("-", "-", ",", " ", "0", "7", "19", "20", "+", ".", "e", "bytes=", "\xa0");
  const range = fc.oneof(fc.tuple(bound, bound).map((bounds) => bounds.join("-")), junk);
  const property = fc.asyncProperty(range, async (range) => {
    const { status, body, get } = await ask("/a", `Range: bytes=${range}`);
    const [, first, last] = /^[ ,]*(\d*)-(\d*)[ ,]*$/.exec(range) ?? ["", "", ""];
    const isMeant = (at) => first === "" ? at >= 20 - last : at >= first && (last === "" || at <= last);
    const meant = [...content].filter((_, at) => isMeant(at)).join("");
    if (first + last === "" || (meant === "" && first !== "" && first < 20)) {
      return assert.deepEqual([status, body], [200, content]);
    }
    const start = content.indexOf(meant);
    const expected = meant === "" ? [416, "*"] : [206, `${start}-${start + meant.length - 1}`];
    assert.deepEqual([status, get("content-range"), body], [expected[0], `bytes ${expected[1]}/20`, meant]);
  });
  await fc.assert(property, fuzz(300));
});

test("no path gets a file from outside the root, a failure, or a redirect to another site", async (t) => {
  const site = await startSite(t, { "../s": "secret", "a/s": "open", "a/index.html": "open" }, { dotfiles: true });
  symlinkSync("..", join(site.root, "up"));
  const ask = await askerOf(site);
  const segment = fc.oneof(
    fc.constantFrom("a", "s", "up", "site", "..", ""),
    joined(".", "%2e", "%2f", "\\", "%5c", "%00", "%", "%25", "\xff", "%09", "a", "s", "?"),
  );
  const property = fc.asyncProperty(fc.array(segment, { maxLength: 4 }), async (segments) => {
    const { status, body, get } = await ask(`/${segments.join("/")}`);
    if (status === 301) assert.equal(new URL(get("location"), "http://h").host, "h");
    else assert.deepEqual([status, body], status === 200 ? [200, "open"] : [404, "Not Found"]);
  });
  await fc.assert(property, fuzz(300));
});

test("whatever else Accept-Encoding holds, the heavier coding is used and a refused one never", async (t) => {
  const ask = await askerOf(await start(t, compress((_req, res) => res.json("tea"), { minSize: 0 })));
  const junk = joined(",", ";", "q=", "0", "1", ".", " ", "*", '"', "zip", "b", "=", "\xff", "__proto__");
  const weight = fc.oneof(fc.constant(0), fc.nat(1000)).map((thousandths) => thousandths / 1000);
  const property = fc.asyncProperty(weight, weight, junk, junk, async (br, gzip, before, after) => {
    const field = `Accept-Encoding: ${before}, gzip;q=${gzip}, identity;q=0,BR ; q=${br.toFixed(3)},${after}`;
    const { status, get } = await ask("/", field);
    assert.deepEqual([status, get("content-encoding")], [
      200,
      br + gzip === 0 ? undefined : br >= gzip ? "br" : "gzip",
    ]);
  });
  await fc.assert(property, fuzz(300));
});
