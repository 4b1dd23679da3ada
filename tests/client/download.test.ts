import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { appendFileSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { connect } from "../../mod.ts";
import { until } from "../support/wire.ts";
import { clientFor, failure, head, origin, redirect, reply, scratchFolder } from "./helpers.ts";

const URL = "http://files.test/archive.bin";
const ETAG = { ETag: '"v1"' };
const DATE = "Mon, 05 Jan 2026 10:00:00 GMT";
const RESUME = { resume: true };

const part = (body, range, fields = ETAG) => reply(body, { ...fields, "Content-Range": `bytes ${range}` }, 206);
const cut = (response, missing) => (wire) => wire.end(response.slice(0, -missing));
/** "0123456789", cut after four bytes. */
const interrupted = (fields = ETAG) => cut(reply("0123456789", fields), 6);

/** A folder, and a server behind `URL` that gives `answers` in turn. */
async function setUp(t, ...answers) {
  const server = await origin(
    t,
    async ({ index }, wire) => typeof answers[index] === "string" ? answers[index] : void await answers[index](wire),
  );
  const client = clientFor(t, { transport: { connect: () => connect(server.address) } });
  const folder = scratchFolder(t);
  const file = join(folder, "file");
  return {
    server,
    client,
    folder,
    file,
    download: (options, url = URL) => client.downloadFile(url, file, options),
    files: () =>
      Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), "latin1")])),
    ranges: () => server.requests.map((request) => request.get("range")),
  };
}

test("a download asks for identity, follows redirects and saves what arrives", async (t) => {
  const { server, client, file, files } = await setUp(
    t,
    redirect(302, "/b"),
    reply("\x1f\x8b\xff", { "Content-Encoding": "gzip" }),
  );
  writeFileSync(file, "an older, longer file");
  await client.downloadFile(URL, pathToFileURL(file));
  assert.deepEqual(files(), { file: "\x1f\x8b\xff" });
  assert.deepEqual(server.requests.map((request) => request.get("accept-encoding")), ["identity", "identity"]);
});

test("the body streams into another file, whatever limits.body says, and gets its name at the end", async (t) => {
  const { server, download, files } = await setUp(t, reply("abcd").slice(0, -2));
  const done = download({ limits: { body: 1 } });
  await until(() => Object.values(files())[0] === "ab");
  assert.equal(files().file, undefined);
  await server.wires[0].send("cd");
  await done;
  assert.deepEqual(files(), { file: "abcd" });
});

test("a download that fails leaves nothing behind, and an existing file unharmed", async (t) => {
  for (
    const [answer, expected, options] of [
      [reply("no", {}, 404), { name: "HttpRequestError", status: 404 }],
      [redirect(302, "/b"), { name: "HttpRequestError", status: 302 }, { maxRedirects: 0 }],
      [interrupted(), { name: "ReadAbortedError" }],
      [interrupted({}), { name: "ReadAbortedError" }, RESUME],
      [`${head(200)}start`, { name: "TimeoutError" }, { timeout: 100 }],
      [part("01", "0-1/10"), { code: "BAD_RANGE" }],
      [(wire) => wire.end(`${head(206, { "Content-Range": "bytes 0-9/10" })}01`), { code: "BAD_RANGE" }],
    ]
  ) {
    const { file, download, files } = await setUp(t, answer);
    writeFileSync(file, "old");
    await assert.rejects(download(options), expected);
    assert.deepEqual(files(), { file: "old" });
  }
});

test("an abort leaves nothing behind, even one that comes with the last byte", async (t) => {
  const { download, files } = await setUp(t, `${head(200)}start`, reply());
  const [early, late] = [new AbortController(), new AbortController()];
  const aborted = failure(download({ signal: early.signal }));
  await until(() => Object.values(files())[0] === "start");
  early.abort("early");
  assert.equal(await aborted, "early");
  assert.equal(await failure(download({ signal: late.signal, onProgressChanged: () => late.abort("late") })), "late");
  assert.deepEqual(files(), {});
});

test("a place that cannot be written is an OsError", async (t) => {
  const { client, folder } = await setUp(t, reply());
  await assert.rejects(client.downloadFile(URL, folder), { name: "OsError", code: "EISDIR" });
  await assert.rejects(client.downloadFile(URL, join(folder, "no", "file")), { name: "OsError", code: "ENOENT" });
});

test("resume goes on with Range and If-Range, and its progress counts what was there", async (t) => {
  for (const [fields, validator] of [[ETAG, '"v1"'], [{ ETag: 'W/"v1"', "Last-Modified": DATE }, DATE]]) {
    const answers = [interrupted(fields), cut(part("456789", "4-9/10", fields), 3), reply("busy", {}, 503)];
    const { server, file, download, files, ranges } = await setUp(t, ...answers, part("789", "7-9/10", fields));
    writeFileSync(file, "old");
    for (const kept of ["0123", "0123456", "0123456"]) {
      await failure(download(RESUME));
      assert.deepEqual([files().file, files()["file.part"]], ["old", kept]);
    }
    const reports = [];
    await download({ resume: true, onProgressChanged: (total, progress) => reports.push([total, progress]) });
    assert.deepEqual([files(), reports], [{ file: "0123456789" }, [[10, 10]]]);
    assert.deepEqual(ranges(), [undefined, "bytes=4-", "bytes=7-", "bytes=7-"]);
    assert.equal(server.requests[3].get("if-range"), validator);
  }
});

// These bytes are what version 1 stores. Later releases must go on reading them, so never change this case.
const STORED_VERSION_1 =
  '{"version":1,"url":"3f166f69b16f95f0dc7720c2c967fcf90a02c8851bebc555bea369f2aeab8be5","validator":"\\"v1\\""}\n';

test("resume reads the stored format of version 1", async (t) => {
  const { server, file, download, files } = await setUp(t, part("456789", "4-9/10"));
  writeFileSync(`${file}.part`, "0123");
  writeFileSync(`${file}.part.json`, STORED_VERSION_1);
  await download(RESUME);
  assert.deepEqual([files(), server.requests[0].get("if-range")], [{ file: "0123456789" }, '"v1"']);
});

test("resume stores a digest of the URL, without its credentials or fragment", async (t) => {
  const { download, files } = await setUp(t, interrupted());
  await failure(download(RESUME, `${URL.replace("//", "//me:pw@")}#fragment`));
  assert.deepEqual(files(), { "file.part": "0123", "file.part.json": STORED_VERSION_1 });
  assert.ok(STORED_VERSION_1.includes(createHash("sha256").update(URL).digest("hex")));
});

test("resume starts over if the stored state is missing, damaged, newer or for another URL", async (t) => {
  const changed = (changes) => JSON.stringify({ ...JSON.parse(STORED_VERSION_1), ...changes });
  for (
    const state of [
      undefined,
      "",
      '{"ver',
      "7",
      changed({ version: 2 }),
      changed({ url: "0" }),
      changed({ validator: "\n" }),
    ]
  ) {
    const { file, download, files, ranges } = await setUp(t, reply("fresh"));
    writeFileSync(`${file}.part`, "0123");
    if (state !== undefined) writeFileSync(`${file}.part.json`, state);
    await download(RESUME);
    assert.deepEqual([files(), ranges()], [{ file: "fresh" }, [undefined]]);
  }
});

test("resume never joins bytes that may not belong together", async (t) => {
  for (
    const answers of [
      [],
      [part("EFGHIJ", "4-9/10", { ETag: '"v2"' })],
      [part("23456789", "2-9/10")],
      [part("456789", "4-9/8")],
      [part("456789", "nonsense")],
      [reply("", { "Content-Range": "bytes */3" }, 416)],
    ]
  ) {
    const { download, files } = await setUp(t, interrupted(), ...answers, reply("fresh"));
    await failure(download(RESUME));
    await download(RESUME);
    assert.deepEqual(files(), { file: "fresh" });
  }
});

test("a date is no validator if the file was changed in the second that it was sent", async (t) => {
  const { download, files } = await setUp(t, interrupted({ "Last-Modified": DATE, Date: DATE }));
  await failure(download(RESUME));
  assert.deepEqual(files(), {});
});

test("resume asks again until the server has given the last byte", async (t) => {
  const end = reply("", { "Content-Range": "bytes */10" }, 416);
  for (
    const answers of [[part("456", "4-6/10"), part("789", "7-9/10")], [part("456", "4-6/*"), part("789", "7-9/*"), end]]
  ) {
    const { download, files } = await setUp(t, interrupted(), ...answers);
    await failure(download(RESUME));
    let last;
    await download({ resume: true, onProgressChanged: (total, progress) => last = [total, progress] });
    assert.deepEqual([files(), last], [{ file: "0123456789" }, [10, 10]]);
  }
});

test("a range whose body has another length is refused", async (t) => {
  const { download, files } = await setUp(t, interrupted(), part("45", "4-9/10"));
  await failure(download(RESUME));
  await assert.rejects(download(RESUME), { name: "ProtocolError", code: "BAD_RANGE" });
  assert.deepEqual(files(), {});
});

test("a partial file that something else wrote to never gets the name", async (t) => {
  const { server, file, download, files } = await setUp(t, interrupted(), part("456789", "4-9/10").slice(0, -3));
  await failure(download(RESUME));
  const error = failure(download(RESUME));
  await until(() => files()["file.part"] === "0123456");
  appendFileSync(`${file}.part`, "456");
  await server.wires[1].send("789");
  assert.deepEqual([(await error).code, files()], ["FILE_CHANGED", {}]);
});

test("resume is refused for a request that cannot be repeated with another range", async (t) => {
  const { server, download } = await setUp(t);
  for (const options of [{ method: "POST" }, { body: "a" }, { headers: { Range: "bytes=1-" } }, { resume: "yes" }]) {
    await assert.rejects(download({ ...RESUME, ...options }), { name: "ValueError", code: "BAD_OPTION" });
  }
  assert.equal(server.wires.length, 0);
});
