// The soak test's client. It checks every byte of every answer, and throws at the first wrong one.
import assert from "node:assert/strict";
import { AsyncHttpClient, MultipartData, ReadAbortedError } from "../../dist/mod.js";
import { offer } from "../support/commands.mjs";
import { bytesAt, liveBytes, piecesAt, readChecked, readSlowly, seeded } from "./common.mjs";

const ABORTS_IN_100 = 5;
const aborted = new Error("A planned abort");
/** Shared by many calls, as a program's shutdown signal is: a listener left on it is a leak. */
const lifetime = new AbortController();
let client, origin, protocol;
let issued = 0;

/** Each kind of call, with its share in 100. */
const KINDS = [
  { share: 44, route: "bytes" },
  { share: 1, route: "bytes", large: true },
  { share: 4, route: "bytes", method: "HEAD" },
  { share: 10, route: "chunks" },
  { share: 2, route: "gzip" },
  { share: 5, route: "redirect" },
  { share: 1, route: "close" },
  { share: 3, route: "late" },
  { share: 17, route: "echo", method: "POST", body: bytesAt },
  { share: 1, route: "count", method: "PUT", body: piecesAt, large: true },
  { share: 5, route: "relay", method: "POST", body: inThirds },
  { share: 2, route: "form", method: "POST", body: asForm },
  { share: 4, route: "refuse", method: "POST", body: bytesAt },
  { share: 1, route: "broken" },
].flatMap((kind) => Array(kind.share).fill(kind));

function inThirds(offset, size) {
  return piecesAt(offset, size, Math.ceil(size / 3));
}

function asForm(offset, size) {
  return new MultipartData().add("file", bytesAt(offset, size), "file.bin");
}

/** Makes call number `id`, whose bytes no other call shares, and tells how it ended. */
async function exchange(id, random) {
  const { route, method, body, large } = KINDS[random(KINDS.length)];
  const size = 8 + random(large ? 262_144 : 2048);
  const stage = random(100) < ABORTS_IN_100 ? ["at once", "by timer", "at header", "in body", "close"][random(5)] : "";
  const controller = stage ? new AbortController() : random(4) === 0 ? lifetime : undefined;
  const abort = () => controller.abort(aborted);
  const timer = stage === "by timer" ? setTimeout(abort, random(4)) : undefined;
  try {
    const options = { method, body: body?.(id, size), signal: controller?.signal };
    const pending = client.request(`${origin}/${route}/${id}/${size}`, options);
    if (stage === "at once") abort();
    const response = await pending;
    assert.equal(response.status, route === "refuse" ? 422 : 200);
    assert.equal(response.protocol, protocol);
    if (stage === "at header") abort();
    if (stage === "close") return response.close(), "abandoned";
    if (route === "refuse") assert.match(await response.text(), new RegExp(`^Refused ${id}\\b`));
    else if (route === "count") assert.equal(await response.text(), String(size));
    else if (method === "HEAD") assert.equal(response.fields.get("content-length"), String(size));
    else assert.equal(await readChecked(response, id, stage === "in body" && abort), size);
    assert.notEqual(route, "broken", "A body that was cut short passed for a whole one");
    return "answered";
  } catch (error) {
    if (stage && error === aborted) return "aborted";
    if (route === "broken" && error instanceof ReadAbortedError) return "cut";
    throw new Error(`Call ${id} to ${route} (abort: ${stage || "none"}) failed: ${error.stack}`);
  } finally {
    clearTimeout(timer);
  }
}

offer({
  open(url, http2) {
    origin = url;
    protocol = http2 ? "h2" : "http/1.1";
    client = new AsyncHttpClient({ timeout: 60_000, http2: http2 && "prior-knowledge" });
  },
  download: async (size) => readSlowly(await client.get(`${origin}/download/0/${size}`)),
  upload: async (size) => Number(await client.postContent(`${origin}/upload`, piecesAt(0, size))),
  async mix(count, concurrency) {
    const outcomes = { answered: 0, aborted: 0, abandoned: 0, cut: 0 };
    const end = issued + count;
    const random = seeded(end);
    await Promise.all(Array.from({ length: concurrency }, async () => {
      while (issued < end) {
        const outcome = await exchange(issued++, random);
        outcomes[outcome]++;
      }
    }));
    return outcomes;
  },
  close: () => client.close(),
  liveBytes,
}, () => {
  issued = Infinity;
  lifetime.abort();
  client?.close();
});
