import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { parseMediaType } from "../../http/message/media_type.ts";
import { fuzz } from "../support/fuzz.ts";

const parameters = (value) => Object.fromEntries(parseMediaType(value).parameters);

test("the type and the names are lower-cased, and the values are not", () => {
  const { type, parameters } = parseMediaType(" Text/HTML ;\tCharSet = UTF-8 ; Q=A=b");
  assert.deepEqual([type, [...parameters]], ["text/html", [["charset", "UTF-8"], ["q", "A=b"]]]);
});

test("a quoted value hides what looks like another parameter", () => {
  assert.deepEqual(parameters('a; x="1; y=2"; z=""'), { x: "1; y=2", z: "" });
});

test("the first of a repeated parameter wins, and broken ones are skipped", () => {
  assert.deepEqual(parameters('a;; flag; =1; x=1; X=2; y="2"junk; z="open'), { x: "1", y: "2", z: "open" });
  assert.deepEqual(parseMediaType(""), { type: "", parameters: new Map() });
});

test("backslashes that a browser left in a file name survive", () => {
  assert.deepEqual(parameters(String.raw`a; x="C:\new\a.txt"`), { x: String.raw`C:\new\a.txt` });
  assert.deepEqual(parameters(String.raw`a; x="dir\"; y="b\"`), { x: "dir\\", y: "b\\" });
});

test("the byte 0xA0 at the end of a value is not white space", () => {
  assert.deepEqual(parameters("a; x=voil\xc3\xa0"), { x: "voil\xc3\xa0" });
});

test("any escaped values read back", () => {
  const text = fc.string({ unit: fc.constantFrom(...'a"\\;= ') });
  const quote = (value) => `"${value.replace(/["\\]/g, "\\$&")}"`;
  fc.assert(
    fc.property(text, text, (x, y) => assert.deepEqual(parameters(`a; x=${quote(x)}; y=${quote(y)}`), { x, y })),
    fuzz(500),
  );
});
