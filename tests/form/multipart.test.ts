import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import { HeaderFields, readMultipart } from "../../mod.ts";
import { latin1 } from "../support/message_text.ts";

const FORM = "multipart/form-data; boundary=xy";
const part = (name, content, more = "") =>
  `--xy\r\nContent-Disposition: form-data; name="${name}"${more}\r\n\r\n${content}\r\n`;
const form = (...parts) => `${parts.join("")}--xy--\r\n`;

/** A message whose body comes in `pieces`; one that is an error is thrown. */
function message(pieces, type = FORM, kind = "Request") {
  const queue = [...pieces].reverse();
  return {
    queue,
    header: { kind, fields: new HeaderFields({ "Content-Type": type }) },
    read() {
      const piece = queue.pop() ?? null;
      return piece instanceof Error ? Promise.reject(piece) : Promise.resolve(piece === null ? null : latin1(piece));
    },
  };
}

/** The `[name, content]` of each part, or the status and code of the fault. */
async function outcome(pieces, limits, type) {
  const parts = [];
  try {
    for await (const part of readMultipart(message(pieces, type), limits)) {
      let content = "";
      for await (const piece of part) content += Buffer.from(piece).toString("latin1");
      parts.push([part.name, content]);
    }
  } catch (error) {
    if (error.name !== "HttpError") throw error;
    return `${error.status} ${error.code}`;
  }
  return parts;
}

async function assertAtEverySplit(body, expected, limits) {
  assert.deepEqual(await outcome(body, limits), expected, "byte by byte");
  for (let at = 0; at < body.length; at++) {
    assert.deepEqual(await outcome([body.slice(0, at), body.slice(at)], limits), expected, `split at ${at}`);
  }
}

const nearMisses = "\r\n--x\r\n--xyz\r\n--xy-\n--xy\r\nx--xy\r\n\r";
const readable = {
  "parts in order": [form(part("a", "1"), part("b", ""), part("a", "\r\n")), [["a", "1"], ["b", ""], ["a", "\r\n"]]],
  "a form with no parts": ["--xy--", []],
  "content that nearly is a delimiter": [form(part("a", nearMisses)), [["a", nearMisses]]],
  "text before and after the parts": [`hello\r\n${form(part("a", "1"))}${part("b", "2")}`, [["a", "1"]]],
  "a byte-order mark before the first part": [`\xef\xbb\xbf${form(part("a", "1"))}`, [["a", "1"]]],
  "padding after a delimiter": [form(part("a", "1").replace("xy", "xy \t")), [["a", "1"]]],
  "a part that ends with its header": [form(part("a", "").slice(0, -2)), [["a", ""]]],
  "bare line feeds": [form(part("a", "1\n2")).replaceAll("\r", ""), [["a", "1\n2"]]],
  "a folded header line": [form(part("a", "1").replace("; ", ";\r\n\t")), [["a", "1"]]],
};
for (const [name, [body, expected]] of Object.entries(readable)) {
  test(`multipart reads ${name}, at any split`, () => assertAtEverySplit(body, expected));
}

const malformed = {
  "another boundary": form(part("a", "1")).replaceAll("xy", "zz"),
  "text after a delimiter": form(part("a", "1\r\n--xy z")),
  "text after the closing delimiter": form(part("a", "1\r\n--xy--z")),
  "CRLF after a first delimiter with LF": form(part("a", "1")).replace("\r", ""),
  "a body saved as UTF-16": Buffer.from(`\ufeff${form(part("a", "1"))}`, "utf16le").toString("latin1"),
  "a header line without a colon": form(part("a", "1", "\r\nword")),
  "a NUL in a header line": form(part("a\0", "1")),
  "a form part without a name": "--xy\r\n\r\n1\r\n--xy--",
  "a form part with two names": form(part("a", "1", "\r\nContent-Disposition: form-data; name=b")),
};
for (const [name, body] of Object.entries(malformed)) {
  test(`multipart refuses ${name}, at any split`, () => assertAtEverySplit(body, "400 BAD_MULTIPART"));
}

test("a body cut anywhere before its closing delimiter is a fault", async () => {
  const body = form(part("a", "1"), part("b", "2")).trimEnd();
  for (let at = 0; at < body.length; at++) assert.equal(await outcome([body.slice(0, at)]), "400 BAD_MULTIPART");
});

test("the number of parts, and everything that is not content, are bounded", async () => {
  const two = form(part("a", "1"), part("b", "2"));
  assert.equal((await outcome([two], { parts: 2 })).length, 2);
  await assertAtEverySplit(two, "413 TOO_MANY_PARTS", { parts: 1 });
  assert.equal(await outcome([form(part("a", "").repeat(1001))]), "413 TOO_MANY_PARTS");
  const endless = (start, filler) => outcome([start, ...Array(20).fill(filler.repeat(1000)), new Error("read on")]);
  assert.equal(await endless("--xy\r\nA: ", "b"), "413 PART_HEADER_TOO_LARGE");
  assert.equal(await endless("--xy\r\n", "A: b\r\n"), "413 PART_HEADER_TOO_LARGE");
  assert.equal(await endless("--xy", " "), "413 PART_HEADER_TOO_LARGE");
  assert.equal(await endless("--xy--", "\n"), "413 PART_HEADER_TOO_LARGE");
  assert.equal(await endless("", "a"), "400 BAD_MULTIPART");
  await assert.rejects(outcome([two], { part: 1 }), { name: "ValueError" });
});

test("a body of another type is 415, and one without a boundary 400", async () => {
  for (const type of ["text/plain", null]) assert.equal(await outcome([], {}, type), "415 NOT_MULTIPART");
  assert.equal(await outcome([], {}, "multipart/form-data"), "400 BAD_MULTIPART");
});

test("a response may have parts without names, and its faults are no HttpError", async () => {
  const body = "--a b\r\nContent-Range: bytes 0-1/9\r\n\r\nhi\r\n--a b\r\n\r\ncut";
  const parts = readMultipart(message([body], 'Multipart/Byteranges; boundary="a b"', "Response"));
  const { value: first } = await parts.next();
  assert.deepEqual([first.name, first.fields.get("content-range"), await first.text()], ["", "bytes 0-1/9", "hi"]);
  await assert.rejects((await parts.next()).value.readAll(), { name: "ProtocolError", code: "BAD_MULTIPART" });
});

test("content is handed over as it arrives, and the body is read to its end", async () => {
  const source = message([
    part("f", "one", '; filename="a.txt"\r\nContent-Type: text/x').trimEnd(),
    "\r\n--xy--",
    "\r\n",
  ]);
  for await (const part of readMultipart(source)) {
    assert.deepEqual([part.filename, part.contentType], ["a.txt", "text/x"]);
    for await (const piece of part) assert.deepEqual([piece, source.queue.length], [latin1("one"), 2]);
  }
  assert.deepEqual(source.queue, []);
});

test("a part left unread is skipped, and reading it later is an error", async () => {
  const parts = readMultipart(message(form(part("a", "111"), part("b", "222"), part("c", "333"))));
  const [a, b] = [(await parts.next()).value, (await parts.next()).value];
  for await (const _ of b) break;
  await assert.rejects(b.readAll(), { name: "ValueError", message: /already read/ });
  assert.equal(await (await parts.next()).value.text(), "333");
  await assert.rejects(a.text(), { name: "ValueError", message: /moved past/ });
});

test("gathering is cached, and finishes even if the loop does not wait for it", async () => {
  const results = [];
  for await (const each of readMultipart(message(form(part("a", "111"), part("b", "2".repeat(600)))))) {
    results.push(each.text(), each.readAll().then((bytes) => bytes.length));
  }
  assert.deepEqual(await Promise.all(results), ["111", 3, "2".repeat(600), 600]);
});

test("the body limit bounds gathering but not iterating, and the next part can still be read", async () => {
  const body = form(part("a", "1234"), part("b", "123"));
  const results = [];
  for await (const each of readMultipart(message(body), { body: 3 })) {
    results.push(await each.text().catch((error) => error.status));
  }
  assert.deepEqual(results, [413, "123"]);
  assert.deepEqual(await outcome(body, { body: 3 }), [["a", "1234"], ["b", "123"]]);
});

test("an error of the message passes through, and catching it does not resume the loop", async () => {
  const error = new Error("reset");
  const parts = readMultipart(message([part("a", "1"), error, "--xy--"]));
  await assert.rejects((await parts.next()).value.text(), (seen) => seen === error);
  await assert.rejects(parts.next(), (seen) => seen === error);
});

test("a _charset_ field applies to the parts after it, and is still a part", async () => {
  const body = form(part("_charset_", "windows-1251"), part("\xe4", "\xe0"));
  assert.deepEqual(await outcome(body), [["_charset_", "windows-1251"], ["д", "\xe0"]]);
  const texts = [];
  for await (const each of readMultipart(message(body))) texts.push(await each.text());
  assert.deepEqual(texts, ["windows-1251", "а"]);
});

test("limits.fields bounds the lines in a part's header", async () => {
  const body = form(part("a", "1", "\r\nX: 1".repeat(200)));
  assert.equal(await outcome([body]), "413 PART_HEADER_TOO_LARGE");
  assert.deepEqual(await outcome([body], { fields: 201 }), [["a", "1"]]);
});

test("a piece holds nothing but itself, and can be transferred", async () => {
  const body = form(part("a", "first"), part("b", "second"), part("c", "third"));
  for (let at = 0; at < body.length; at++) {
    const seen = { a: "", b: "", c: "" };
    for await (const each of readMultipart(message([body.slice(0, at), body.slice(at, at + 3), body.slice(at + 3)]))) {
      if (each.name === "b") await each.readAll();
      for await (const { buffer } of each) {
        seen[each.name] += new TextDecoder().decode(structuredClone(buffer, { transfer: [buffer] }));
      }
      if (each.name === "b") assert.equal(await each.text(), "second");
    }
    assert.deepEqual(seen, { a: "first", b: "second", c: "third" });
  }
});
