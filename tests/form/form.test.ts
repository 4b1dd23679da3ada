import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import { parseForm } from "../../http/form/parse_form.ts";
import { requestFault } from "../../http/message/fault.ts";
import { latin1, utf8 } from "../support/message_text.ts";

const URL_ENCODED = "application/x-www-form-urlencoded";
const urlEncoded = (body, parameters = "") => [...parseForm(latin1(body), URL_ENCODED + parameters, requestFault)];

/** Each part is the text after `form-data; ` in its header, and its content. */
function multipart(...parts) {
  const body = parts.map(([header, content]) =>
    `--b\r\nContent-Disposition: form-data; ${header}\r\n\r\n${content}\r\n`
  );
  return parseForm(latin1(`${body.join("")}--b--`), "multipart/form-data; boundary=b", requestFault);
}

test("a URL-encoded form keeps order, repeats, empty values and stray percent signs", () => {
  const expected = [["?a", "1 +"], ["b", ""], ["", "c"], ["é", "x=é"], ["b", "5%zz%4"]];
  assert.deepEqual(urlEncoded("?a=1+%2B&&b&=c&%c3%A9=x=\xc3\xa9&b=5%zz%4"), expected);
  assert.deepEqual(urlEncoded(""), []);
});

test("a URL-encoded form is read by its byte-order mark, its _charset_ or its declared charset", () => {
  assert.deepEqual(urlEncoded("%E9=%80", "; charset=ISO-8859-1"), [["é", "€"]]);
  assert.deepEqual(urlEncoded("a=%E4&_charset_=windows-1251", "; charset=utf-8")[0], ["a", "д"]);
  for (const encoding of ["utf8", "utf16le"]) {
    const body = Buffer.from("\ufeffa=é%C3%A9", encoding).toString("latin1");
    assert.deepEqual(urlEncoded(body, "; charset=latin1"), [["a", "éé"]]);
  }
});

test("text that is not valid in its charset is a fault that names the field and the cause", () => {
  const invalid = { name: "HttpError", status: 400, code: "BAD_TEXT", message: /field "city".*not valid utf-8/ };
  assert.throws(() => urlEncoded("city=K%F6ln"), invalid);
  assert.throws(() => multipart(["name=city", "K\xf6ln"]), invalid);
  assert.throws(() => multipart(['name=city; filename="K\xf6ln"', ""]), invalid);
  assert.throws(() => urlEncoded("K%F6ln=1"), { code: "BAD_TEXT", message: /field name "K%F6ln"/ });
  assert.throws(() => urlEncoded("a=%93", "; charset=shift_jis"), { message: /not valid shift_jis/ });
  assert.throws(() => urlEncoded("a=%E9&_charset_=klingon"), { status: 415, message: /field "a".*"klingon"/ });
  assert.deepEqual(urlEncoded("a=%EF%BF%BD"), [["a", "\ufffd"]]);
});

test("a field is read by its mark, then its own charset, then the form's", () => {
  const form = multipart(
    ["name=a\r\nContent-Type: text/plain; charset=latin1", "\xff\xfe\xe9\x00"],
    ["name=a\r\nContent-Type: text/plain; charset=latin1", "\xe9"],
    ["name=a", "\xef\xbb\xbf\xc3\xa9"],
    ['name="\xe4"', "\xe0"],
    ["name=_charset_", "windows-1251"],
  );
  assert.deepEqual([form.getAll("a"), form.get("д")], [["é", "é", "é"], "а"]);
});

test("file names are read as browsers, curl and libraries send them", () => {
  const names = {
    'filename="voil\xc3\xa0; 1.txt"': "voilà; 1.txt",
    'filename="a%22b%0D%0A 100%25.txt"': 'a"b\r\n 100%25.txt',
    'filename="a\\"b.txt"': 'a"b.txt',
    'filename="C:\\temp\\a.txt"': "C:\\temp\\a.txt",
    "filename=plain.txt": "plain.txt",
    "filename=\"e.txt\"; filename*=UTF-8'fr'%C3%A9.txt": "é.txt",
    "filename*=iso-8859-1''%E9.txt": "é.txt",
    "filename*=UTF-8''c++.txt": "c++.txt",
    'filename=""': "",
  };
  for (const [sent, name] of Object.entries(names)) {
    assert.equal(multipart([`name=f; ${sent}`, ""]).get("f").name, name);
  }
});

test("a file keeps its bytes and its type", async () => {
  const content = "\xef\xbb\xbf\x00\xff\r\n";
  for (const type of ["text/html", "application/json", "image/png", "text/csv; charset=latin1"]) {
    const file = multipart([`name=f; filename=a.css\r\nContent-Type: ${type}`, content]).get("f");
    assert.ok(file instanceof File);
    assert.deepEqual([file.type, new Uint8Array(await file.arrayBuffer())], [type, latin1(content)]);
  }
  assert.equal(multipart(["name=f; filename=a.png", ""]).get("f").type, "text/plain");
});

test("a base64 part is decoded, and other transfer encodings are refused", () => {
  const sent = (coding, content) => multipart([`name=a\r\nContent-Transfer-Encoding: ${coding}`, content]).get("a");
  assert.deepEqual([sent("BASE64", "w6\r\nk="), sent("8bit", "w6k=")], ["é", "w6k="]);
  assert.throws(() => sent("base64", "!"), { status: 400 });
  assert.throws(() => sent("quoted-printable", "=E9"), { status: 415 });
});

test("what the runtime's own FormData writes reads back", async () => {
  const sent = new FormData();
  sent.append('né "x"', "1\r\n2");
  sent.append("f", new File(["abc"], "日本.png", { type: "image/png" }));
  const response = new Response(sent);
  const type = response.headers.get("content-type");
  const form = parseForm(new Uint8Array(await response.arrayBuffer()), type, requestFault);
  assert.deepEqual([form.get('né "x"'), form.get("f").name, await form.get("f").text()], ["1\r\n2", "日本.png", "abc"]);
});

test("the number of fields is bounded", () => {
  assert.equal(urlEncoded("a&".repeat(10_000)).length, 10_000);
  assert.throws(() => urlEncoded("a&".repeat(10_001)), { status: 413, code: "TOO_MANY_PARTS" });
  assert.equal(multipart(...Array(1000).fill(["name=a", ""])).getAll("a").length, 1000);
  assert.throws(() => multipart(...Array(1001).fill(["name=a", ""])), { status: 413, code: "TOO_MANY_PARTS" });
});

test("another type is 415, and a form cut short is 400", () => {
  for (const type of [undefined, "application/json"]) {
    assert.throws(() => parseForm(utf8("{}"), type, requestFault), { status: 415, code: "NOT_A_FORM" });
  }
  const cut = utf8("--b\r\nContent-Disposition: form-data; name=a\r\n\r\n1");
  assert.throws(() => parseForm(cut, "multipart/form-data; boundary=b", requestFault), { status: 400 });
});

test("a bare quote stays in a name, and the parameters around it are still read", () => {
  for (const name of ['7" record.png', 'say "hi"', '"a"', 'a"; b".txt', 'x="1".txt', '7"; 12" x.png']) {
    for (const header of [`name="f"; filename="${name}"`, `filename="${name}" ; flag; name="f";`]) {
      assert.equal(multipart([header, ""]).get("f").name, name, header);
    }
    assert.equal(multipart([`name="${name}"; filename="a"`, ""]).get(name).name, "a");
  }
});

test("the lines in a part's header are bounded, folded ones too, and so are all the headers together", () => {
  const tooLarge = { status: 413, code: "PART_HEADER_TOO_LARGE" };
  for (const line of ["\r\na:", "\r\n "]) {
    assert.equal(multipart(...Array(2).fill([`name=a${line.repeat(127)}`, "1"])).get("a"), "1");
    assert.throws(() => multipart([`name=a${line.repeat(128)}`, "1"]), { ...tooLarge, message: /128 lines/ });
  }
  const long = [`name=${"a".repeat(16_000)}`, ""];
  assert.equal([...multipart(...Array(130).fill(long))].length, 130);
  assert.throws(() => multipart(...Array(131).fill(long)), { ...tooLarge, message: /in all/ });
});
