// Agreeing on permessage-deflate.
import assert from "node:assert/strict";
import { test } from "node:test";
import { connectWebSocket } from "../../mod.ts";
import { acceptance, handshake, webSocketServer } from "../support/websocket.ts";
import { deferred, dial, scriptedServer } from "../support/wire.ts";

const NAME = "permessage-deflate";
const FORGETFUL = `${NAME}; server_no_context_takeover; client_no_context_takeover`;
const TAKEOVER = { contextTakeover: true };
const NEVER_VALID = [
  "x-webkit-deflate-frame",
  `${NAME}-2`,
  `${NAME};`,
  `${NAME}; level=9`,
  `${NAME}; __proto__`,
  `${NAME}; server_no_context_takeover=1`,
  `${NAME}; server_no_context_takeover=""`,
  `${NAME}; client_no_context_takeover; client_no_context_takeover`,
  `${NAME}; server_max_window_bits`,
  `${NAME}; server_max_window_bits=10; server_max_window_bits=10`,
  ...["", "7", "16", "09", "+9", "9.0", "0xa", '"9', '"9 "'].map((bits) => `${NAME}; client_max_window_bits=${bits}`),
  `other; note="a, ${NAME}, b"`,
  `other; note="a\\", ${NAME}, b"`,
];

async function answerTo(t, compress, offer) {
  const accepted = deferred();
  const wire = await dial(t, await webSocketServer(t, accepted.resolve, { compress }));
  await wire.send(handshake({ "Sec-WebSocket-Extensions": offer }));
  const head = await wire.head();
  assert.equal(head.status, 101);
  assert.equal((await accepted.promise).extensions, head.get("sec-websocket-extensions") ?? "");
  return head.get("sec-websocket-extensions");
}

const offers = [
  [undefined, NAME, undefined],
  [false, NAME, undefined],
  [true, null, undefined],
  [true, `${NAME}; client_max_window_bits`, FORGETFUL],
  [{}, `${NAME}; client_max_window_bits=10`, FORGETFUL],
  [true, `${NAME}; server_max_window_bits=8`, `${FORGETFUL}; server_max_window_bits=8`],
  [TAKEOVER, `${NAME}; client_max_window_bits`, NAME],
  [TAKEOVER, FORGETFUL, FORGETFUL],
  [TAKEOVER, `${NAME};server_no_context_takeover`, `${NAME}; server_no_context_takeover`],
  [TAKEOVER, `${NAME}\t; server_max_window_bits = "1\\0"`, `${NAME}; server_max_window_bits=10`],
  [
    TAKEOVER,
    `, x; a="b,c", ${NAME}; new, ${NAME}; server_max_window_bits=9, ${NAME}`,
    `${NAME}; server_max_window_bits=9`,
  ],
  [TAKEOVER, `other\r\nSec-WebSocket-Extensions: ${NAME}`, NAME],
];
for (const [compress, offer, answer] of offers) {
  test(`with compress: ${JSON.stringify(compress)}, ${JSON.stringify(offer)} is answered with ${answer}`, async (t) => {
    assert.equal(await answerTo(t, compress, offer), answer);
  });
}

test("an offer that is not valid is declined, and the WebSocket opens", async (t) => {
  for (const offer of NEVER_VALID) assert.equal(await answerTo(t, true, offer), undefined, offer);
});

test("the client offers only what it was asked to, and goes on if that is declined", async (t) => {
  const offered = [];
  const server = await webSocketServer(t, (_, req) => offered.push(req.fields.get("sec-websocket-extensions")));
  for (const compress of [undefined, false, true, TAKEOVER]) {
    const ws = await connectWebSocket(server.url, { compress });
    assert.equal(ws.extensions, "");
    await ws.close();
  }
  const bits = "client_max_window_bits";
  assert.deepEqual(offered, [undefined, undefined, `${FORGETFUL}; ${bits}`, `${NAME}; ${bits}`]);
});

test("the client refuses an answer that is not valid, and closes the connection", async (t) => {
  const answers = [...NEVER_VALID, `${NAME}; client_max_window_bits`, `${NAME}, ${NAME}`, `${NAME}, other`];
  const server = await scriptedServer(t, async (wire, index) => {
    await wire.send(acceptance(await wire.head(), { "Sec-WebSocket-Extensions": answers[index] }));
  });
  for (const [index, answer] of answers.entries()) {
    const refusal = { name: "ProtocolError", code: "BAD_HANDSHAKE" };
    await assert.rejects(connectWebSocket(server.url, { compress: true }), refusal, answer);
    assert.equal(await server.wires[index].rest(), "");
  }
});

test("a bad compress option is refused before anything is sent", async (t) => {
  const server = await scriptedServer(t, () => {});
  const bad = ["true", 1, null, [], { minSize: -1 }, { minSize: "1k" }, { contextTakeover: "no" }, { threshold: 0 }];
  for (const compress of bad) {
    await assert.rejects(connectWebSocket(server.url, { compress }), { code: "BAD_OPTION", message: /compress/ });
  }
  const headers = { "Sec-WebSocket-Extensions": NAME };
  await assert.rejects(connectWebSocket(server.url, { headers }), { message: /use the compress option/ });
  assert.equal(server.wires.length, 0);
});
