// A program written against 0.1.0. It must compile strictly and run on every later release, so it never changes.
import {
  acceptWebSocket,
  type Address,
  algorithm,
  AsyncHttpClient,
  AsyncLock,
  CircularBuffer,
  type ClientOptions,
  ClientRequest,
  ClientResponse,
  connect,
  type ConnectOptions,
  connectWebSocket,
  CookieJar,
  fetchHandler,
  type Handler,
  HeaderFields,
  HttpConnection,
  HttpError,
  HttpParser,
  HttpRequestError,
  type HttpVersion,
  listen,
  type Listener,
  type ListenOptions,
  math,
  MultipartData,
  NetkitError,
  parseCookies,
  readMultipart,
  serializeCookie,
  serve,
  type ServeOptions,
  type Server,
  ServerRequest,
  ServerResponse,
  type Socket,
  strutils,
  type Transport,
} from "netkit";
import { HttpClient } from "netkit/http/sync";
import { socketPair } from "netkit/transport/memory";

function check(found: unknown, expected: unknown): void {
  const [a, b] = [JSON.stringify(found), JSON.stringify(expected)];
  if (a !== b) throw new Error(`Found ${a}, expected ${b}`);
}

function minorOf(version: HttpVersion): number {
  switch (version) {
    case "HTTP/1.0":
      return 0;
    case "HTTP/1.1":
      return 1;
    default:
      return version satisfies never;
  }
}

/** An adapter with only what was required, which refuses any option that it does not know. */
class StrictTransport implements Transport {
  dials = 0;

  async connect(options: ConnectOptions): Promise<Socket> {
    allowOnly(options, "hostname", "port", "path", "tls", "signal");
    if ("tls" in options && options.tls) {
      const { ca, cert, key, serverName, alpn, insecure } = options.tls;
      [ca, cert, key, serverName, alpn, insecure] satisfies [
        string | readonly string[] | undefined,
        string | undefined,
        string | undefined,
        string | undefined,
        readonly string[] | undefined,
        boolean | undefined,
      ];
    }
    this.dials++;
    return plain(await connect(options));
  }

  async listen(options: ListenOptions): Promise<Listener> {
    allowOnly(options, "hostname", "port", "path", "tls", "reusePort");
    if ("tls" in options && options.tls) [options.tls.cert, options.tls.key] satisfies string[];
    const listener = await listen(options);
    return {
      address: listener.address,
      close: () => listener.close(),
      async *[Symbol.asyncIterator]() {
        for await (const socket of listener) yield plain(socket);
      },
    };
  }
}

function allowOnly(options: object, ...names: string[]): void {
  check(Object.keys(options).filter((name) => !names.includes(name)), []);
}

const plain = (socket: Socket): Socket => ({
  read: () => socket.read(),
  write: (data) => socket.write(data),
  closeWrite: () => socket.closeWrite(),
  close: () => socket.close(),
});

class Invalid extends HttpError {
  readonly fields = ["email"];
}

const asFetch = fetchHandler(async (request, { req }) => new Response(`${req.method} ${await request.text()}`));

const handler: Handler = async (req, res) => {
  switch (req.url) {
    case "/json":
      return res.writeHead(201, { "X-Minor": minorOf(req.version) }, "Made").end(JSON.stringify(await req.json()));
    case "/chunks":
      await res.write("a");
      return res.end(Uint8Array.of(98), { Sum: "2" });
    case "/login":
      return res.writeHead(303, { Location: "/me", "Set-Cookie": [serializeCookie("user", "Zoë")] }).end();
    case "/me":
      return res.end(parseCookies(req.fields.get("cookie")).user);
    case "/form":
      for await (const part of readMultipart(req)) await res.write(`${part.name}=${await part.text()}`);
      return res.end();
    case "/fetch":
      return asFetch(req, res);
    case "/ws": {
      const ws = await acceptWebSocket(req, res, { protocols: ["echo"] });
      for await (const message of ws) await ws.send(message);
      return;
    }
    default:
      throw new Invalid(422, "No");
  }
};

const transport = new StrictTransport();
const serveOptions: ServeOptions = { port: 0, transport, limits: { body: 1000 }, timeouts: { header: 5000 } };
serveOptions.tls?.cert satisfies string | undefined;
const server: Server = await serve(serveOptions, handler);
server.address satisfies Address;

const clientOptions: ClientOptions = { transport, cookies: new CookieJar(), timeout: 20_000, maxRedirects: 2 };
const client = new AsyncHttpClient(clientOptions);
const made = await client.request(`${server.url}/json`, { method: "POST", json: { a: 1 } });
check([made.status, made.reason, made.fields.get("x-minor"), minorOf(made.version)], [201, "Made", "1", 1]);
check(await made.json(), { a: 1 });
const chunks = await client.get(`${server.url}/chunks`);
check([await chunks.text(), chunks.metadata.trailers.get("sum")], ["ab", "2"]);
check(await client.getContent(`${server.url}/login`), "Zoë");
check(await client.postContent(`${server.url}/form`, new MultipartData({ tea: "green" })), "tea=green");
check(await (await client.fetch(`${server.url}/fetch`, { method: "put", body: "x" })).text(), "PUT x");
const refusal = await client.getContent(server.url).catch((error: unknown) => error);
check(refusal instanceof HttpRequestError && [refusal.code, refusal.status], ["ERROR_STATUS", 422]);
check(transport.dials, 1);

const ws = await connectWebSocket(`${server.url}/ws`, { protocols: ["echo"], transport });
await ws.send("hello");
for await (const message of ws) {
  check([ws.protocol, message], ["echo", "hello"]);
  break;
}
await ws.close();
client.close();
await server.close();

const unreachable = await client.fetch(server.url).catch((error: unknown) => error);
check(unreachable instanceof NetkitError && unreachable.code, "ECONNREFUSED");
const blocking = new HttpClient({ timeout: 20_000 });
try {
  check(blocking.getContent(server.url), "an error");
} catch (error) {
  check(error instanceof NetkitError && error.code, "ECONNREFUSED");
}
blocking.close();

const [near, far] = socketPair().map((socket) => new HttpConnection(socket));
await new ClientRequest(near).writeHead("POST", "/", new HeaderFields({ Host: "h" })).end("tea");
const req = new ServerRequest(far, await far.readHttpHeader("Request"));
await new ServerResponse(far, req).end((await req.text()).toUpperCase());
check(await new ClientResponse(near, await near.readHttpHeader("Response")).text(), "TEA");
near.close();
far.close();

const parser = new HttpParser("Response");
parser.push(new TextEncoder().encode("HTTP/1.0 204 None\r\n\r\n"));
check([parser.next()?.type, parser.next()?.type, parser.next()], ["header", "end", null]);
check(await new AsyncLock().run(() => new CircularBuffer(4).add(new Uint8Array(9))), 4);
check([strutils.toUpperAscii("é-a"), algorithm.reversed([1, 2]), math.gcd(12, 18)], ["é-A", [2, 1], 6]);

console.log("every check passed");
