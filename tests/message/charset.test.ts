import assert from "node:assert/strict";
import { test } from "node:test";
import { decodeText } from "../../http/message/charset.ts";
import { requestFault as fault } from "../../http/message/fault.ts";
import { latin1, utf8 } from "../support/message_text.ts";

const decode = (bytes, charset) => decodeText(latin1(bytes), `text/plain; charset=${charset}`, fault);

test("text is UTF-8 unless something says otherwise", () => {
  for (const type of [undefined, "", "text/html", "a/b;charset=UTF-8", "a/b; charset=", 'a/b; x=";charset=latin1"']) {
    assert.equal(decodeText(utf8("né 😀"), type, fault), "né 😀");
    assert.equal(decodeText(new Uint8Array(0), type, fault), "");
  }
});

test("invalid UTF-8 becomes U+FFFD, and does not spill into the next body", () => {
  assert.equal(decodeText(latin1("\xffa\xe2\x82"), undefined, fault), "\ufffda\ufffd");
  assert.equal(decodeText(latin1("a\xe2\x82"), undefined, fault), "a\ufffd");
  assert.equal(decodeText(latin1("\xac"), undefined, fault), "\ufffd");
});

test("a byte-order mark wins over any charset, and only the first is dropped", () => {
  for (const charset of ["utf-8", "latin1", "utf-16be", "klingon"]) {
    assert.equal(decode("\xef\xbb\xbf\xef\xbb\xbf\xc3\xa9", charset), "\ufeffé");
    assert.equal(decode("\xff\xfe\xff\xfe\xe9\x00", charset), "\ufeffé");
    assert.equal(decode("\xfe\xff\xfe\xff\x00\xe9", charset), "\ufeffé");
  }
});

test("legacy charsets read as in browsers, also where a runtime's own table differs", () => {
  const samples = [
    ["ISO-8859-1", "\x80\x93\xe9\x81", "€“é\x81"],
    ["us-ascii", "\x99", "™"],
    ["latin-1", "\xe9", "é"],
    ["windows-1251", "\xe4\xe0", "да"],
    ["koi8-u", "\xae", "ў"],
    ["ibm866", "\x1a\x7f\xa4", "\x1a\x7fд"],
    ["iso-8859-16", "\x80\xa0\xaa\xff", "\x80\xa0Șÿ"],
    ["windows-874", "\xa1\xdb", "ก\ufffd"],
    ["Shift_JIS", "\x93\xfa\x96\x7b\x1a", "日本\x1a"],
    ["gb2312", "\xd6\xd0\xa2\xe3", "中€"],
    ["euc-kr", "\xc7\xd1\x8c\x63\xc6\x52\x81!", "한똠힣\ufffd!"],
    ["big5", "\xa4\xa4", "中"],
    ["utf-16", "a\x00", "a"],
  ];
  for (const [charset, bytes, text] of samples) assert.equal(decode(bytes, charset), text, charset);
  assert.equal(decode("\x80".repeat(200_000), "cp1252"), "€".repeat(200_000));
});

test("a label may be quoted, or followed by a repeat of the field", () => {
  for (const label of ['"latin1"', "'latin1'", "latin1, text/plain; charset=latin1"]) {
    assert.equal(decode("\xe9", label), "é");
  }
});

test("under an unknown charset only valid UTF-8 passes", () => {
  assert.equal(decode("\xc3\xa9\xef\xbf\xbd", "constructor"), "é\ufffd");
  assert.throws(() => decode("\xe9", "klingon"), { status: 415, code: "UNKNOWN_CHARSET", message: /"klingon"/ });
});
