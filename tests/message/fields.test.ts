import assert from "node:assert/strict";
import { test } from "node:test";
import { inspect } from "node:util";
import { HeaderFields, HttpCode, HttpMethod, HttpParser, HttpVersion, reasonPhrase } from "../../mod.ts";
import { latin1 } from "../support/message_text.ts";

const PAIRS = [["X-b", "1"], ["Accept", "a"], ["x-B", "2"], ["Empty", ""]];

function parsed(pairs) {
  const parser = new HttpParser("Request");
  parser.push(latin1(`GET / HTTP/1.1\r\n${pairs.map(([name, value]) => `${name}: ${value}\r\n`).join("")}\r\n`));
  return parser.next().header.fields;
}

for (const [origin, make] of Object.entries({ given: (pairs) => new HeaderFields(pairs), parsed })) {
  test(`${origin} fields match in any case, and keep order, case and repeats`, () => {
    const fields = make(PAIRS);
    assert.deepEqual([fields.get("X-B"), fields.get("empty"), fields.get("X-")], ["1, 2", "", undefined]);
    assert.deepEqual([fields.getAll("x-b"), fields.getAll("none")], [["1", "2"], []]);
    assert.deepEqual([fields.has("ACCEPT"), fields.has("Accep"), fields.size], [true, false, 4]);
    assert.deepEqual([...fields], PAIRS);
  });

  test(`${origin} fields are set in place, added at the end and deleted with their repeats`, () => {
    assert.deepEqual([...make(PAIRS).set("X-B", "3")], [["X-B", "3"], ["Accept", "a"], ["Empty", ""]]);
    assert.deepEqual([...make(PAIRS).set("New", 1).add("accept", "b")], [...PAIRS, ["New", "1"], ["accept", "b"]]);
    const fields = make(PAIRS);
    assert.deepEqual([fields.delete("x-b"), fields.delete("x-b"), fields.set("empty", null).size], [true, false, 1]);
  });

  test(`${origin} fields show every line when they are logged`, () => {
    for (const show of [inspect, globalThis.Deno?.inspect ?? globalThis.Bun?.inspect ?? inspect]) {
      const shown = show({ req: { fields: make(PAIRS) } }).replace(/[\s'"]/g, "");
      assert.match(shown, /HeaderFields\[\[X-b,1\],\[Accept,a\],\[x-B,2\],\[Empty,\],?\]/);
    }
  });

  test(`only the letters of a ${origin} name ignore case`, () => {
    assert.equal(make([["a^", "1"]]).get("a~"), undefined);
    assert.equal(make([["k", "1"]]).get("\u212a"), undefined);
  });
}

test("fields are made from a record, pairs, a Map, Headers or other fields, as a copy", () => {
  const pairs = [["a", "1"], ["b", "2"]];
  for (const init of [{ a: 1, b: "2", c: null, d: undefined }, pairs, new Map(pairs), new Headers(pairs)]) {
    assert.deepEqual([...new HeaderFields(init)], pairs);
  }
  const original = new HeaderFields(pairs);
  new HeaderFields(original).add("c", "3");
  assert.equal(original.size, 2);
});

test("an array value, and Set-Cookie in Headers, stay separate fields", () => {
  const cookies = ["a=1; Expires=Thu, 01 Jan 1970 00:00:00 GMT", "b=2"];
  assert.deepEqual(new HeaderFields({ "Set-Cookie": cookies }).getAll("set-cookie"), cookies);
  const headers = new Headers(cookies.map((cookie) => ["set-cookie", cookie]));
  assert.deepEqual(new HeaderFields(headers).getAll("set-cookie"), cookies);
});

test("a name that is no token, or a value that could leave its line, is refused and changes nothing", () => {
  const fields = new HeaderFields({ a: "1" });
  for (const name of ["", "a b", "a:", "a\r\n", "é", 5, undefined]) {
    assert.throws(() => fields.add(name, "1"), { name: "ValueError", code: "BAD_FIELD_NAME" });
  }
  for (const value of ["a\rb", "a\nb", "\0", "\u0100", "😀", ["fine", "\n"], {}, NaN, true]) {
    assert.throws(() => fields.set("a", value), { name: "ValueError", code: "BAD_FIELD_VALUE" });
    assert.throws(() => fields.add("a", value), { code: "BAD_FIELD_VALUE" });
    assert.throws(() => new HeaderFields({ a: value }), { code: "BAD_FIELD_VALUE" });
  }
  assert.deepEqual([...fields], [["a", "1"]]);
  for (const init of ["a: 1", 5, ["a", "1"], [["a"]]]) {
    assert.throws(() => new HeaderFields(init), { code: "BAD_FIELDS" });
  }
});

test("the error for a bad value does not show the value", () => {
  assert.throws(() => new HeaderFields({ Authorization: "secret\n" }), ({ message }) => !message.includes("secret"));
});

test("the tables hold wire values", () => {
  assert.deepEqual([HttpMethod.Patch, HttpVersion.Http10], ["PATCH", "HTTP/1.0"]);
  assert.deepEqual([reasonPhrase(404), reasonPhrase(299)], ["Not Found", ""]);
  for (const status of Object.values(HttpCode)) assert.notEqual(reasonPhrase(status), "");
});
