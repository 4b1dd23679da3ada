import { clientFor } from "../client/helpers.ts";
import {
  block,
  data,
  END_STREAM,
  ERRORS,
  frame,
  FramePeer,
  GOAWAY,
  HEADERS,
  headers,
  PREFACE,
  settings,
  word,
} from "../support/frames.ts";
import { scriptedServer, until } from "../support/wire.ts";

export const knowingClient = (t, options) => clientFor(t, { http2: "prior-knowledge", ...options });

export const head = (id, status = 200, fields = [], flags = 0) =>
  headers(id, block([[":status", `${status}`], ...fields]), flags);
export const ok = (id, body = "ok") => head(id) + data(id, body, END_STREAM);
export const goAway = (lastId, error = "NO_ERROR") => frame(GOAWAY, 0, 0, word(lastId) + word(ERRORS.indexOf(error)));

/** A server that a test drives by hand. `peer(n)` gives its end of connection n. With `null` it sends no settings. */
export async function frameServer(t, values = {}, script = undefined) {
  const peers = [];
  const server = await scriptedServer(t, async (wire, index) => {
    const peer = new FramePeer(wire);
    if (await wire.take(PREFACE.length) !== PREFACE) throw new Error("Not the preface");
    if (values !== null) await peer.send(settings(values));
    peers[index] = peer;
    await script?.(peer, index);
  });
  return { ...server, peer: async (index = 0) => (await until(() => peers[index]), peers[index]) };
}

/** Takes the next request's header: a frame, with its `path`. */
export async function nextRequest(peer) {
  const request = await peer.next(({ type, fields }) => type === HEADERS && fields[0][0] === ":method");
  return { ...request, path: request.fields.find(([name]) => name === ":path")[1] };
}

/** A server that records `requests`, and sends what `answer(request, peer)` gives for each header. It answers no PING. */
export async function answeringServer(t, answer, values) {
  const requests = [];
  const script = async (peer, connection) => {
    for (;;) {
      const request = { ...await nextRequest(peer), connection, index: requests.length };
      requests.push(request);
      const frames = await answer(request, peer);
      if (frames !== undefined) await peer.send(frames);
    }
  };
  return { ...await frameServer(t, values, script), requests };
}

export const connectionsOf = ({ requests }) => requests.map(({ connection }) => connection);
