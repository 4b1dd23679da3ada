// Real SDKs on createFetch, each against a node:http server of its own on loopback.
import { AwsClient, AwsV4Signer } from "aws4fetch";
import { Buffer } from "node:buffer";
import { once } from "node:events";
import { createServer } from "node:http";
import { gzipSync } from "node:zlib";
import { AsyncHttpClient, createFetch } from "../../dist/mod.js";
import { offer } from "../support/commands.mjs";
import axios from "axios";
import isNetworkError from "is-network-error";
import ky from "ky";
import OpenAI from "openai";
import pRetry from "p-retry";

const JSON_TYPE = { "Content-Type": "application/json" };
const KEYS = { accessKeyId: "id", secretAccessKey: "secret", service: "s3", region: "eu-west-1" };

const drop = (req) => req.socket.destroy();
const json = (value, status = 200, fields) => (_, res) =>
  res.writeHead(status, { ...JSON_TYPE, ...fields }).end(JSON.stringify(value));
const cut = (req, res) => res.writeHead(200, { "Content-Length": 9 }).write("half", () => req.socket.end());
const silent = () => {};
const failureOf = (promise) => promise.then(() => ({}), (error) => error);

/** Each is the answers that its server gives in turn, and what the program does. */
const SCENARIOS = {
  "openai tries again, and streams": [[drop, json({}, 429, { "Retry-After-Ms": 1 }), (_, res) => {
    res.writeHead(200, { "Content-Type": "text/event-stream" });
    for (const content of ["Gr", "üße"]) {
      res.write(`data: ${JSON.stringify({ choices: [{ delta: { content } }] })}\n\n`);
    }
    res.end("data: [DONE]\n\n");
  }], async (fetch, baseURL, seen) => {
    const stream = await new OpenAI({ fetch, baseURL, apiKey: "key" }).chat.completions.create({
      messages: [],
      stream: true,
    });
    let text = "";
    for await (const { choices } of stream) text += choices[0].delta.content;
    return [text, seen.map(({ headers }) => headers.authorization)];
  }],
  "openai uploads a file": [[json({ id: "f" })], async (fetch, baseURL, seen) => {
    const file = new File(["content"], "a.jsonl");
    const { id } = await new OpenAI({ fetch, baseURL, apiKey: "key" }).files.create({ file, purpose: "batch" });
    const [{ body, headers }] = seen;
    const form = await new Response(body, { headers: { "Content-Type": headers["content-type"] } }).formData();
    return [id, await form.get("file").text()];
  }],
  "openai knows a timeout from a failure": [[drop, silent], async (fetch, baseURL) => {
    const list = (timeout) =>
      failureOf(new OpenAI({ fetch, baseURL, apiKey: "key", maxRetries: 0, timeout }).models.list());
    return [(await list(60_000)).constructor.name, (await list(50)).constructor.name];
  }],
  "ky sends its body again": [[drop, json({}, 503), json({ done: true })], async (fetch, url, seen) => {
    const answer = await ky.put(url, { fetch, json: { a: 1 }, retry: { delay: () => 1 } }).json();
    return [answer, seen.map(({ body, headers }) => `${headers["content-length"]} ${body}`)];
  }],
  "ky reports a status and a timeout": [[json({ why: "gone" }, 410), silent], async (fetch, url) => {
    const { response } = await failureOf(ky(url, { fetch }));
    return [response.status, await response.json(), (await failureOf(ky(url, { fetch, timeout: 50 }))).name];
  }],
  "axios reads gzip, and knows a network error": [[
    (_, res) => res.writeHead(200, { ...JSON_TYPE, "Content-Encoding": "gzip" }).end(gzipSync('{"a":1}')),
    drop,
  ], async (fetch, url, seen) => {
    const api = axios.create({ adapter: "fetch", env: { fetch } });
    const { data } = await api.post(url, { b: 2 });
    return [data, String(seen[0].body), (await failureOf(api.post(url, {}))).code];
  }],
  "aws4fetch's signature holds, and its upload has a length": [[json({})], async (fetch, url, seen) => {
    const body = new Uint8Array(3 << 20);
    await fetch(
      await new AwsClient(KEYS).sign(`${url}/a b`, { method: "PUT", body, headers: { "X-Amz-Meta-A": "1" } }),
    );
    const [{ url: target, headers, body: { length } }] = seen;
    const names = /SignedHeaders=([^,]+)/.exec(headers.authorization)[1].split(";");
    const signer = new AwsV4Signer({
      ...KEYS,
      method: "PUT",
      url: `http://${headers.host}${target}`,
      headers: names.map((name) => [name, headers[name]]),
      datetime: headers["x-amz-date"],
    });
    return [await signer.authHeader() === headers.authorization, Number(headers["content-length"]), length];
  }],
  "is-network-error tells failures from mistakes": [[drop, cut], async (fetch, url) => {
    const read = (...args) => failureOf(fetch(...args).then((response) => response.text()));
    const errors = [
      await read(url),
      await read(url),
      await read("/relative"),
      await read(url, { signal: AbortSignal.abort() }),
    ];
    return errors.map(isNetworkError);
  }],
  "p-retry repeats failures, and not mistakes": [[drop, cut, json("done")], async (fetch, url) => {
    let attempts = 0;
    const read = (...args) =>
      pRetry(() => (attempts++, fetch(...args).then((response) => response.json())), { minTimeout: 1 });
    return [await read(url), (await failureOf(read(url, { body: "a" }))).name, attempts];
  }],
};

offer({
  async run(name) {
    const [answers, use] = SCENARIOS[name];
    const seen = [];
    const server = createServer(async (req, res) => {
      const pieces = [];
      await once(req.on("data", (piece) => pieces.push(piece)), "end");
      answers[seen.push({ url: req.url, headers: req.headers, body: Buffer.concat(pieces) }) - 1](req, res);
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    const client = new AsyncHttpClient();
    try {
      return await use(createFetch(client), `http://127.0.0.1:${server.address().port}`, seen);
    } finally {
      client.close();
      server.closeAllConnections();
      server.close();
    }
  },
}, () => {});
