import assert from "node:assert/strict";
import { test } from "node:test";
import { connectWebSocket, get, getContent, post, readEvents, request } from "../../mod.ts";
import { startExample } from "../support/example.ts";
import { next } from "../support/websocket.ts";
import { until } from "../support/wire.ts";

const PARTNER = "https://partner.example";

test("service serves its page and its API, logs every answer, and stops gracefully", async (t) => {
  const { url, output, stop } = await startExample(t, "service");
  assert.match(await getContent(url), /Notice board/);
  assert.doesNotMatch(await getContent(`${url}/board.js`), /innerHTML/);

  const postNote = (json) => request(`${url}/api/notes`, { method: "POST", json });
  const notes = [{ id: 1, text: "tea ".repeat(500) }, { id: 2, text: "a\n\nb" }];
  for (const note of notes) assert.deepEqual(await (await postNote({ text: note.text })).json(), note);
  assert.deepEqual([(await postNote(null)).status, (await post(`${url}/api/notes`, "{}")).status], [400, 415]);
  const list = await get(`${url}/api/notes`);
  assert.deepEqual([list.fields.get("content-encoding"), await list.json()], ["br", notes]);

  const allowed = async (Origin, method) =>
    (await request(`${url}/none`, { method, headers: { Origin } })).fields.get("access-control-allow-origin");
  assert.deepEqual([await allowed(PARTNER, "OPTIONS"), await allowed(PARTNER, "GET")], [PARTNER, PARTNER]);
  assert.equal(await allowed("https://other.example", "GET"), undefined);

  const ws = await connectWebSocket(`${url}/api/search`, { compress: true, headers: { Origin: url } });
  await ws.send("tea");
  assert.deepEqual(JSON.parse(await next(ws)), [notes[0]]);

  const events = readEvents(await get(`${url}/api/events`, { headers: { "Last-Event-ID": "1" } }));
  await postNote({ text: "new" });
  assert.deepEqual([(await events.next()).value.id, (await events.next()).value.id], ["2", "3"]);
  await until(() => output.stdout.includes(`{"id":"${list.fields.get("x-request-id")}","method":"GET"`));

  await stop(); // Its status is not checked: after a kill, Deno reports the signal however the child ended.
  assert.deepEqual([(await events.next()).done, (await ws.closed).code, output.stderr], [true, 1001, ""]);
  assert.match(output.stdout, /"path":"\/none","status":404,"bytes":9,"complete":true/);
  assert.match(output.stdout, /"path":"\/api\/events","status":200,"bytes":\d+,"complete":true.*Stopped/s);
});
