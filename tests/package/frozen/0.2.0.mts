// A program written against 0.2.0. It must compile strictly and run on every later release, so it never changes.
import {
  AsyncHttpClient,
  compress,
  connectWebSocket,
  type ContentCoding,
  CookieJar,
  createFetch,
  type FetchContext,
  fetchHandler,
  type Handler,
  type HookedRequest,
  HttpError,
  type HttpProtocol,
  type IncomingEvent,
  type Lookup,
  openEvents,
  readEvents,
  type ResponseOutcome,
  sendFile,
  serve,
  serveFiles,
  type Server,
  upgradeWebSocket,
} from "netkit";

function check(actual: unknown, expected: unknown): void {
  const [found, wanted] = [JSON.stringify(actual), JSON.stringify(expected)];
  if (found !== wanted) throw new Error(`Expected ${wanted}, not ${found}`);
}

function majorOf(protocol: HttpProtocol): number {
  switch (protocol) {
    case "http/1.0":
    case "http/1.1":
      return 1;
    case "h2":
      return 2;
  }
}

/** Only compiled, since it needs files and keys. */
export function withFilesAndKeys(server: Server, pfx: Uint8Array, cert: string, key: string): Handler[] {
  server.setTls({ pfx, passphrase: "secret", minVersion: "TLSv1.3" });
  server.setTls({ cert, key, certificates: [{ cert, key, passphrase: "secret" }] });
  return [
    serveFiles("public", { prefix: "/static", index: false, fallback: "index.html", precompressed: true }),
    (req, res) => sendFile(req, res, "report.pdf", { download: req.peerCertificate?.subject ?? true }),
  ];
}

const outcomes: Promise<ResponseOutcome>[] = [];
let busyTimes = 1;

const echo = fetchHandler((request: Request, { res }: FetchContext) => {
  res.fields.set("X-Through", "fetch");
  if (!request.headers.has("upgrade")) return new Response(request.method);
  const { response, socket } = upgradeWebSocket(request, { compress: { minSize: 0 } });
  socket.then(async (ws) => {
    for await (const message of ws) await ws.send(message);
  });
  return response;
}, { lightweight: false });

const routes: Record<string, Handler> = {
  "/hello": (req, res) => {
    outcomes.push(res.finished);
    return res.json({ name: req.query.get("name"), major: majorOf(req.protocol), tag: req.fields.get("x-tag") }, 201);
  },
  "/blob": (_, res) => res.writeHead(200, { "Content-Type": "text/plain" }).end(new Blob(["tea ".repeat(1000)])),
  "/busy": (_, res) => res.writeHead(busyTimes-- > 0 ? 503 : 200, { "Retry-After": 0 }).end(),
  "/private": (req, res) => {
    if (req.fields.has("authorization")) return res.end(req.fields.get("authorization"));
    throw new HttpError(401, "Who are you?", { fields: { "WWW-Authenticate": 'Basic realm="tea"' } });
  },
  "/events": async (req, res) => {
    const events = openEvents(req, res, { heartbeat: 10_000 });
    await events.send({ event: "brewed", data: "green\nblack", id: 7 });
    await events.close();
  },
  "/echo": echo,
};

const route: Handler = (req, res) => routes[req.path](req, res);
const server = await serve({ port: 0, http2: { maxStreams: 10 } }, compress(route, { codings: ["gzip"] }));

const lookup: Lookup = () => ["127.0.0.1"];
const codings: ContentCoding[] = ["gzip"];
const onRequest = (request: HookedRequest) => request.fields.set("X-Tag", request.method);
const client = new AsyncHttpClient({ lookup, codings, onRequest, retry: { limit: 2, maxDelay: 1000 } });

for (const [http2, major] of [[false, 1], ["prior-knowledge", 2]] as const) {
  const hello = await client.get(`${server.url}/hello?name=Ada`, { http2 });
  check([hello.status, majorOf(hello.protocol), hello.timings.reused], [201, major, false]);
  check(await hello.json(), { name: "Ada", major, tag: "GET" });
}
check((await Promise.all(outcomes)).map(({ complete, bytes }) => [complete, bytes]), [[true, 36], [true, 36]]);

const blob = await client.get(`${server.url}/blob`);
check([blob.fields.get("content-encoding"), (await blob.text()).length], ["gzip", 4000]);
check((await client.get(`${server.url}/busy`)).status, 200);
check(await client.getContent(`${server.url}/private`, { login: { user: "a", password: "b" } }), "Basic YTpi");

const events: IncomingEvent[] = [];
for await (const event of readEvents(await client.get(`${server.url}/events`))) events.push(event);
check(events.map(({ event, data, id }) => [event, data, id]), [["brewed", "green\nblack", "7"]]);

const fetched = await createFetch(client)(`${server.url}/echo`, { method: "PUT" });
check([await fetched.text(), fetched.headers.get("x-through")], ["PUT", "fetch"]);

const ws = await connectWebSocket(`${server.url}/echo`, { compress: { minSize: 0, contextTakeover: false } });
await ws.send("hello");
check([(await ws[Symbol.asyncIterator]().next()).value, ws.extensions.split(";")[0]], ["hello", "permessage-deflate"]);
await ws.close();

const [jar, restored] = [new CookieJar(), new CookieJar()];
jar.load("#HttpOnly_.example.test\tTRUE\t/\tFALSE\t0\tid\t7\n");
check([restored.load(jar.save()), restored.get("http://www.example.test/")], [1, "id=7"]);

client.close();
await server.close();
check(await createFetch()(server.url).catch((error: unknown) => error instanceof TypeError), true);

console.log("every check passed");
