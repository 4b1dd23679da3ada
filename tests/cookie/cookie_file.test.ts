import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import { CookieJar } from "../../mod.ts";

const HOME = "https://www.site.test/app/page";
const IN_2100 = 4102444800;

/** The stored format. Every later release must read these bytes the same. */
const FILE = "# Netscape HTTP Cookie File\n" +
  "www.site.test\tFALSE\t/app\tFALSE\t0\tplain\t1\n" +
  `#HttpOnly_.site.test\tTRUE\t/\tTRUE\t${IN_2100}\tsid\t"a b=c"\n` +
  "www.site.test\tFALSE\t/\tFALSE\t0\tempty\t\n" +
  "www.site.test\tFALSE\t/\tFALSE\t0\tcity\tKöln\n" +
  "#Escaped_#HttpOnly_www.site.test\tFALSE\t/\tFALSE\t0\told\tK%F6ln%09100%25\n" +
  "::1\tFALSE\t/\tFALSE\t0\tlocal\t6\n";
const SENT = 'plain=1; sid="a b=c"; empty=; city=K\xc3\xb6ln; old=K\xf6ln\t100%';

function filledJar() {
  const jar = new CookieJar();
  jar.set("plain=1", HOME);
  jar.set('sid="a b=c"; Domain=site.test; Path=/; Secure; HttpOnly; Expires=1 Jan 2100 00:00:00 GMT', HOME);
  for (const pair of ["empty=", "city=K\xc3\xb6ln", "old=K\xf6ln\t100%; HttpOnly"]) jar.set(`${pair}; Path=/`, HOME);
  jar.set("local=6", "http://[::1]:8080/");
  return jar;
}

function loaded(file, options) {
  const jar = new CookieJar(options);
  return { count: jar.load(file), jar };
}

const line = (changes = {}) =>
  Object.values({
    domain: "a.test",
    all: "FALSE",
    path: "/",
    secure: "FALSE",
    at: 0,
    name: "n",
    value: "v",
    ...changes,
  })
    .join("\t");

test("a jar saves as these bytes, and they load as that jar", () => {
  assert.equal(filledJar().save(), FILE);
  const { count, jar } = loaded(FILE);
  assert.deepEqual([count, jar.get(HOME), jar.get("http://[::1]/")], [6, SENT, "local=6"]);
  assert.deepEqual([...jar], [...filledJar()]);
  assert.equal(new CookieJar().save(), "# Netscape HTTP Cookie File\n");
});

const utf16 = Buffer.from(`\ufeff${FILE}`, "utf16le");
const savedAs = {
  "a byte-order mark": `\ufeff${FILE}`,
  "a byte-order mark before a cookie": `\ufeff${FILE.slice(FILE.indexOf("\n") + 1)}`,
  CRLF: FILE.replaceAll("\n", "\r\n"),
  CR: FILE.replaceAll("\n", "\r"),
  "no last line break": FILE.trimEnd(),
  "a space for each tab": FILE.replaceAll("\t", " "),
  "runs of spaces for tabs": FILE.replaceAll("\t", "    "),
  "a space for the last tab": FILE.replace(/\t(?=[^\t\n]*\n)/g, " "),
  "doubled tabs": FILE.replaceAll("\t", "\t\t"),
  "two tabs before each name": FILE.replace(/\t(?=[^\t\n]*\t[^\t\n]*\n)/g, "\t\t"),
  "trimmed lines": FILE.replaceAll("\t\n", "\n"),
  "padded lines, blank ones and comments": FILE.replaceAll("\n", " \t\n \n  # note\n  "),
  "flags in lower case and hosts in upper": FILE.replace(/TRUE|FALSE/g, (flag) => flag.toLowerCase())
    .replaceAll("site.test", "SITE.test"),
  "a fractional expiry": FILE.replace(`${IN_2100}`, `${IN_2100}.000123`),
  "an expiry with an exponent": FILE.replace(`${IN_2100}`, "4.1024448E+09"),
  "no expiry as Python writes it": FILE.replaceAll("\t0\t", "\t\t"),
  "no expiry as -1": FILE.replaceAll("\t0\t", "\t-1\t"),
  "ports as wget writes them": FILE.replaceAll(".test\t", ".test:8443\t").replace("::1", "::1:39689"),
  "an address in brackets": FILE.replace("::1", "[::1]"),
  "bytes": Buffer.from(`\ufeff${FILE}`),
  "UTF-16 bytes": utf16,
  "big-endian UTF-16 bytes": Buffer.from(utf16).swap16(),
};
for (const [name, file] of Object.entries(savedAs)) {
  test(`a file loads the same with ${name}`, () => assert.deepEqual([...loaded(file).jar], [...filledJar()]));
}

test("with tabs in place a path or a name may hold spaces, and a value tabs", () => {
  const [{ path, name, value }] = loaded(line({ path: "/a b", name: "c d", value: "e\tf" })).jar;
  assert.deepEqual([path, name, value], ["/a b", "c d", "e\tf"]);
});

test("the flag, and not a leading dot, says whether subdomains get a cookie", () => {
  const { jar } = loaded(`${line({ all: "TRUE", name: "wide" })}\n${line({ domain: ".a.test" })}`);
  assert.deepEqual([jar.get("http://a.test/"), jar.get("http://b.a.test/")], ["wide=v; n=v", "wide=v"]);
  assert.equal(loaded(line({ domain: "bücher.test" })).jar.get("http://bücher.test/"), "n=v");
});

test("bytes that are not UTF-8 load as they are, and are refused once decoding has lost them", () => {
  const bytes = Buffer.from(`# caf\xe9\n${line({ value: "K\xf6ln" })}`, "latin1");
  assert.equal(loaded(bytes).jar.get("http://a.test/"), "n=K\xf6ln");
  assert.throws(() => loaded(bytes.toString()), { code: "BAD_COOKIE_FILE", message: /line 2 .*pass its bytes/ });
});

test("a line that cannot be read is named by its number, keeps its secret, and loads nothing", () => {
  const faults = [
    ["secret", /expected a domain/],
    ['[{"name": "secret"}]', /not as JSON/],
    ["a.test\tFALSE\t/\tFALSE\t0", /expected a domain/],
    [line({ domain: "secret/x" }), /first field/],
    [line({ domain: "u@a.test" }), /first field/],
    [line({ domain: "..a.test" }), /first field/],
    [line({ all: "secret" }), /second field/],
    [line({ path: "secret" }), /third field/],
    [line({ secure: "1" }), /fourth field/],
    [line({ at: "2100-01-01" }), /fifth field/],
    [line({ name: "secret=1" }), /its name/],
    [line({ value: "secret; admin=1" }), /its value/],
    [`#Escaped_${line({ value: "secret%0D%0AX:%201" })}`, /its value/],
    [Buffer.from(line(), "utf16le").toString(), /UTF-16/],
  ];
  for (const [bad, cause] of faults) {
    const jar = filledJar();
    assert.throws(() => jar.load(`# one\r\n${line()}\r\n\r\n${bad}\r\n${line()}`), (error) => {
      assert.deepEqual([error.name, error.code], ["ValueError", "BAD_COOKIE_FILE"]);
      assert.match(error.message, /line 4 /);
      assert.match(error.message, cause);
      return !error.message.includes("secret");
    });
    assert.equal(jar.save(), FILE);
  }
  for (const wrong of [undefined, null, 7, {}]) assert.throws(() => loaded(wrong), { code: "BAD_COOKIE_FILE" });
});

test("a cookie that has expired, or that no server could set, is not taken", () => {
  const untaken = [{ at: 1 }, { name: "" }, { value: "v".repeat(4096) }, { name: "__Secure-n" }];
  const { jar } = loaded(line());
  assert.equal(jar.load(untaken.map(line).join("\n")), 0);
  assert.deepEqual([jar.load(""), jar.get("https://a.test/")], [0, "n=v"]);
  assert.equal(jar.load(line({ name: "__Host-n", secure: "TRUE" })), 1);
});

test("a file cannot give a cookie to every site under a public suffix", () => {
  const file = [".test", ".co.test"].map((domain) => line({ domain, all: "TRUE" })).join("\n");
  assert.equal(loaded(file, { isPublicSuffix: (name) => name === "co.test" }).jar.get("http://a.co.test/"), undefined);
});

test("loading replaces namesakes, keeps the rest, and counts what the jar's limits let it keep", () => {
  const { jar } = loaded(`${line()}\n${line({ name: "other" })}`);
  assert.deepEqual([jar.load(line({ value: "new" })), jar.get("http://a.test/")], [1, "n=new; other=v"]);
  assert.equal(loaded(Array.from({ length: 200 }, (_, name) => line({ name })).join("\n")).count, 180);
});

test("an expiry past the last Date is that Date, and one that has passed is not saved", (t) => {
  const { jar } = loaded(`${line({ at: "9".repeat(20) })}\n${line({ name: "brief", at: IN_2100 })}`);
  t.mock.method(Date, "now", () => IN_2100 * 1000);
  assert.equal(jar.save(), `# Netscape HTTP Cookie File\n${line({ at: 8.64e12 })}\n`);
});

test("a cookie that curl saved under its default path is replaced when the server renews it", () => {
  const { jar } = loaded(line({ path: "/app/" }));
  jar.set("n=new", "http://a.test/app/login");
  assert.equal(jar.get("http://a.test/app/home"), "n=new");
});
