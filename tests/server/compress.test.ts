import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { randomBytes } from "node:crypto";
import { test } from "node:test";
import { canCompress } from "../../internal/host/compress.ts";
import { compress, fetchHandler, get as fetchUrl, openEvents, readEvents, serveFiles } from "../../mod.ts";
import { request } from "../support/server.ts";
import { siteWith, startAsking } from "../support/site.ts";
import { deferred, sleep, toBytes, until } from "../support/wire.ts";
import zlib from "node:zlib";

const TEXT = "Thé vert. ".repeat(300);
const PLAIN = { "Content-Type": "text/plain" };
const GZIP = "Accept-Encoding: gzip";
const DECODERS = {
  br: zlib.brotliDecompressSync,
  gzip: zlib.gunzipSync,
  deflate: zlib.inflateSync,
  ...canCompress("zstd") && { zstd: zlib.zstdDecompressSync },
};
const codings = Object.keys(DECODERS);
const decoded = ({ body, get }) => String((DECODERS[get("content-encoding")] ?? Buffer.from)(toBytes(body)));

/** Serves one response, and gives what a client that takes gzip gets. */
async function answer(t, fields, { status = 200, body = TEXT, options } = {}) {
  const { get } = await startAsking(t, compress((_req, res) => res.writeHead(status, fields).end(body), options));
  return get("/", GZIP);
}

test("the coding follows the weights of Accept-Encoding, then the server's order", async (t) => {
  const { get } = await startAsking(t, compress((_req, res) => res.writeHead(200, PLAIN).end(TEXT)));
  const choices = {
    "gzip, br": "br",
    "GZIP": "gzip",
    "x-gzip": "gzip",
    "br;q=0.5, gzip ; Q=0.501": "gzip",
    "br;q=0, *": "gzip",
    "*": "br",
    "gzip;q=0.1": "gzip",
    "br;q=high, gzip": "gzip",
    "gzip;q=0.5, identity": undefined,
    "gzip;q=0.000": undefined,
    "*;q=0": undefined,
    "deflate, zstd, notgzip": undefined,
    "": undefined,
  };
  for (const [accepted, coding] of Object.entries(choices)) {
    const response = await get("/", `Accept-Encoding: ${accepted}`);
    assert.deepEqual([accepted, response.get("content-encoding")], [accepted, coding]);
    assert.deepEqual([decoded(response), response.get("vary")], [TEXT, "Accept-Encoding"]);
    assert.equal(response.get("content-length"), String(response.body.length));
  }
  assert.equal((await get("/")).get("content-encoding"), undefined);
});

test("Vary is added to once, the tag is weakened, and the declared length is replaced", async (t) => {
  const fields = { ...PLAIN, Vary: "Origin", ETag: '"a"', "Accept-Ranges": "bytes", "Content-Length": 3300 };
  const response = await answer(t, fields, { status: 404 });
  assert.deepEqual(["vary", "etag", "accept-ranges"].map(response.get), [
    "Origin, Accept-Encoding",
    'W/"a"',
    undefined,
  ]);
  assert.deepEqual([response.status, decoded(response)], [404, TEXT]);
  for (const Vary of ["*", "origin, accept-encoding"]) {
    assert.deepEqual(["vary", "etag"].map((await answer(t, { ...PLAIN, Vary, ETag: 'W/"a"' })).get), [Vary, 'W/"a"']);
  }
});

test("small, encoded, ranged, no-transform and incompressible responses are left alone", async (t) => {
  const cases = [
    [PLAIN, { body: "x".repeat(1023) }],
    [PLAIN, { body: "", options: { minSize: 0 } }],
    [PLAIN, { body: randomBytes(2000) }],
    [{ ...PLAIN, "Content-Encoding": "other" }],
    [{ ...PLAIN, "Content-Digest": "sha-256=:AA==:" }],
    [{ ...PLAIN, "Content-Range": "bytes 0-3299/9999" }, { status: 206 }],
    [{ ...PLAIN, "Cache-Control": "public, No-Transform" }],
    [{ "Content-Type": "image/png" }],
    [{}],
  ];
  for (const [fields, how] of cases) {
    const { get, body } = await answer(t, { ...fields, ETag: '"a"' }, how);
    assert.deepEqual([get("content-encoding"), get("etag")], [fields["Content-Encoding"], '"a"']);
    assert.ok(Buffer.from(how?.body ?? TEXT).equals(toBytes(body)));
  }
  assert.equal((await answer(t, PLAIN, { status: 204 })).get("content-encoding"), undefined);
  assert.equal((await answer(t, { "Content-Type": "image/png" })).get("vary"), undefined);
});

test("minSize and types choose what is compressed", async (t) => {
  const isCompressed = async (type, options, body) =>
    (await answer(t, { "Content-Type": type }, { options, body })).get("content-encoding") === "gzip";
  assert.ok(await isCompressed("text/plain", {}, "x".repeat(1024)));
  assert.ok(await isCompressed("text/plain", { minSize: 0 }, "x"));
  for (const type of ["Application/JSON; charset=utf-8", "application/ld+json", "image/svg+xml", "application/wasm"]) {
    assert.ok(await isCompressed(type), type);
  }
  for (const types of [["A/b"], ["a/*"], /^a\//g, (type) => type === "a/b"]) {
    const results = [];
    for (const type of ["a/b; c=d", "a/B", "text/html"]) results.push(await isCompressed(type, { types }));
    assert.deepEqual(results, [true, true, false]);
  }
});

test("a types function that throws is reported, and the body goes out as it is", async (t) => {
  const failure = new Error("No such type");
  const types = () => {
    throw failure;
  };
  const { get, errors } = await startAsking(t, compress((_req, res) => res.writeHead(200, PLAIN).end(TEXT), { types }));
  const response = await get("/", GZIP);
  assert.deepEqual([response.get("content-encoding"), decoded(response), errors], [undefined, TEXT, [failure]]);
});

for (const coding of codings) {
  const accepted = `Accept-Encoding: ${coding}`;

  test(`${coding}: whole bodies, reused buffers, writes that overlap and trailers come through`, async (t) => {
    const large = `a${"😀".repeat(200_000)}${randomBytes(100_000).toString("hex")}`;
    const bodies = {
      "/small": (res) => res.end(TEXT),
      "/large": (res) => res.end(large),
      "/trailed": (res) => res.end(TEXT, { Sum: 1 }),
      "/nothing": (res) => (res.write(""), res.end()),
      "/overlap": (res) => ([..."abc", large, "", "d"].forEach((piece) => res.write(piece)), res.end("e", { Sum: 2 })),
      async "/reused"(res) {
        const buffer = new Uint8Array(50_000);
        for (const letter of "abc") await res.write(buffer.fill(letter.charCodeAt(0)));
        await res.end();
      },
    };
    const handler = (req, res) => bodies[req.path](res.writeHead(200, PLAIN));
    const { open, errors } = await startAsking(t, compress(handler, { codings }));
    const wire = await open(Object.keys(bodies).map((path) => request(`GET ${path}`, accepted)).join(""));
    const reused = [..."abc"].map((letter) => letter.repeat(50_000)).join("");
    for (const [text, sum] of [[TEXT], [large], [TEXT, "1"], [""], [`abc${large}de`, "2"], [reused]]) {
      const response = await wire.message();
      assert.deepEqual([response.get("content-encoding"), response.trailers[0]?.[1]], [coding, sum]);
      assert.ok(decoded(response) === text);
    }
    assert.deepEqual(errors, []);
  });

  test(`${coding}: each piece of a stream arrives before the next is written`, async (t) => {
    let events;
    const { server } = await startAsking(t, compress((req, res) => void (events = openEvents(req, res)), { codings }));
    const response = await fetchUrl(server.url, { codings: [coding] });
    assert.equal(response.fields.get("content-encoding"), coding);
    const reader = readEvents(response);
    for (const data of ["a", randomBytes(100_000).toString("hex"), "b"]) {
      events.send(data);
      assert.ok((await reader.next()).value.data === data);
    }
    await server.close();
    assert.ok((await reader.next()).done);
  });
}

test("the event loop turns while a large body is compressed", async (t) => {
  let turns = 0;
  const handler = async (_req, res) => {
    const count = () => (turns++, next = setImmediate(count));
    let next = setImmediate(count);
    await res.writeHead(200, PLAIN).end(new Uint8Array(8 * 2 ** 20));
    clearImmediate(next);
  };
  const { get } = await startAsking(t, compress(handler));
  assert.equal(decoded(await get("/", GZIP)).length, 8 * 2 ** 20);
  assert.ok(turns >= 32, `${turns} turns`);
});

test("a client that stops reading stops the producer, and one that leaves ends it", async (t) => {
  const [piece, failure] = [randomBytes(2 ** 18), deferred()];
  let written = 0;
  const handler = async (_req, res) => {
    res.writeHead(200, PLAIN);
    while (written < 1000) await res.write(piece).then(() => written++);
  };
  const watched = (req, res) => handler(req, res).then(failure.resolve, failure.resolve);
  const wire = await (await startAsking(t, compress(watched))).open(request("GET /", GZIP));
  await until(async () => written > 0 && written === await sleep(300).then(() => written));
  wire.close();
  assert.equal((await failure.promise)?.name, "WriteAbortedError");
  assert.ok(written < 200, `${written} pieces`);
});

test("a handler that fails is answered for, or has its stream cut", async (t) => {
  const handler = async (req, res) => {
    res.writeHead(200, { ...PLAIN, ...req.path === "/short" && { "Content-Length": 9999 } });
    if (req.path !== "/early") await res.write(TEXT);
    if (req.path === "/short") return res.end();
    throw new Error("Out of tea");
  };
  const { server, get } = await startAsking(t, compress(handler));
  const early = await get("/early", GZIP);
  assert.deepEqual([early.status, early.body], [500, "Internal Server Error"]);
  for (const path of ["/late", "/short"]) {
    await assert.rejects((await fetchUrl(server.url + path)).text(), { name: "ReadAbortedError" });
  }
});

test("the log counts the bytes that were sent, and an HTTP/1.0 client reads to the close", async (t) => {
  const log = deferred();
  const handler = (_req, res) => {
    res.finished.then(log.resolve);
    res.writeHead(200, PLAIN).write(TEXT);
    res.end(TEXT);
  };
  const response = await (await startAsking(t, compress(compress(handler)))).ask(`GET / HTTP/1.0\r\n${GZIP}\r\n\r\n`);
  assert.deepEqual([decoded(response), response.get("vary")], [TEXT + TEXT, "Accept-Encoding"]);
  assert.deepEqual(await log.promise, { complete: true, bytes: response.body.length });
});

test("around serveFiles, HEAD, revalidation, ranges and stored copies all hold", async (t) => {
  const text = "0123456789".repeat(50_000);
  const root = siteWith(t, { "a.txt": text, "b.txt": text, "b.txt.gz": zlib.gzipSync("stored".repeat(9)) });
  const { get, head } = await startAsking(t, compress(serveFiles(root, { precompressed: true })));
  const [plain, zipped, bare] = [await get("/a.txt"), await get("/a.txt", GZIP), await head("/a.txt", GZIP)];
  assert.ok(decoded(zipped) === text && zipped.body.length < 5000);
  const described = ({ get }) => ["content-encoding", "etag", "vary", "content-length"].map(get);
  assert.deepEqual(described(zipped), ["gzip", `W/${plain.get("etag")}`, "Accept-Encoding", undefined]);
  assert.deepEqual([described(bare), bare.body], [described(zipped), ""]);
  for (const tag of [plain.get("etag"), zipped.get("etag")]) {
    const fresh = await get("/a.txt", GZIP, `If-None-Match: ${tag}`);
    assert.deepEqual([fresh.status, ...described(fresh)], [304, undefined, tag, "Accept-Encoding", undefined]);
  }
  assert.ok((await get("/a.txt", GZIP, "Range: bytes=1-")).body === text.slice(1));
  assert.equal((await get("/a.txt", GZIP, "Range: bytes=1-", `If-Range: ${zipped.get("etag")}`)).status, 200);
  assert.equal(decoded(await get("/b.txt", GZIP)), "stored".repeat(9));
});

test("around fetchHandler, whole and streamed bodies are compressed", async (t) => {
  async function* slowly() {
    for (const piece of ["a", "b"]) yield await sleep(20).then(() => toBytes(piece));
  }
  const pieces = slowly();
  const stream = new ReadableStream({
    pull: (stream) => pieces.next().then(({ done, value }) => done ? stream.close() : stream.enqueue(value)),
  }, { highWaterMark: 0 });
  const app = ({ url }) => url.endsWith("/json") ? Response.json(TEXT) : new Response(stream, { headers: PLAIN });
  const { get } = await startAsking(t, compress(fetchHandler(app), { minSize: 0 }));
  const responses = [await get("/json", GZIP), await get("/stream", GZIP)];
  assert.deepEqual(responses.map((each) => [each.get("content-encoding"), decoded(each)]), [
    ["gzip", JSON.stringify(TEXT)],
    ["gzip", "ab"],
  ]);
});

test("bad arguments are refused at once", () => {
  assert.throws(() => compress({ minSize: 1 }), { code: "BAD_HANDLER" });
  const bad = [null, { minSize: "1kb" }, { codings: "gzip" }, { codings: ["lzma"] }, { types: ["json"] }, {
    threshold: 0,
  }];
  for (const options of bad) assert.throws(() => compress(() => {}, options), { code: "BAD_OPTION" });
  if (!DECODERS.zstd) assert.throws(() => compress(() => {}, { codings: ["zstd"] }), { code: "UNSUPPORTED_OPTION" });
});
