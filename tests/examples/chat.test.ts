import assert from "node:assert/strict";
import { test } from "node:test";
import { connectWebSocket, getContent } from "../../mod.ts";
import { startExample } from "../support/example.ts";
import { next } from "../support/websocket.ts";

test("chat serves its page, tells every member who comes, speaks and goes, and refuses other sites", async (t) => {
  const { url, output } = await startExample(t, "chat");
  const page = await getContent(url);
  assert.match(page, /textContent = text/);
  assert.doesNotMatch(page, /innerHTML/);

  const join = (Origin) => connectWebSocket(`${url}/room`, { headers: { Origin } });
  const first = await join(url);
  assert.equal(await next(first), "Guest 1 joined");
  const second = await join(url);
  await second.send("<b>hé</b>");
  for (const member of [first, second]) {
    assert.deepEqual([await next(member), await next(member)], ["Guest 2 joined", "Guest 2: <b>hé</b>"]);
  }
  await second.send("x".repeat(5000));
  assert.equal((await second.closed).code, 1009);
  assert.equal(await next(first), "Guest 2 left");
  await assert.rejects(join("http://other.test"), { status: 403 });
  await first.close();
  assert.equal(output.stderr, "");
});
