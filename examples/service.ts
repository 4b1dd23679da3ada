// A whole small service: a notice board with an access log, CORS, JSON, files, compression, events, a WebSocket and a
// graceful stop.
// Usage: service.ts [PORT] [FOLDER] [PARTNER_ORIGIN]
import process from "node:process";
import {
  acceptWebSocket,
  compress,
  type EventWriter,
  type Handler,
  HttpError,
  openEvents,
  serve,
  serveFiles,
  type ServerRequest,
} from "netkit";

const PAGES = new URL("public", import.meta.url);
const [port = "8080", folder = PAGES, partner = "https://partner.example"] = process.argv.slice(2);
const MOST_NOTES = 1000;

interface Note {
  id: number;
  text: string;
}

const notes: Note[] = [];
const listeners = new Set<EventWriter>();
const eventFor = (note: Note) => ({ event: "note", id: note.id, data: JSON.stringify(note) });

async function readText(req: ServerRequest): Promise<string> {
  // A page of another site can post any other type without asking first.
  if (!req.fields.get("content-type")?.startsWith("application/json")) throw new HttpError(415, "Send JSON");
  const text = (await req.json<{ text?: unknown } | null>())?.text;
  if (typeof text === "string" && text.trim() !== "") return text;
  throw new HttpError(400, 'Send { "text": "..." }');
}

const routes: Record<string, Handler> = {
  "GET /api/notes": (_req, res) => res.json(notes),

  async "POST /api/notes"(req, res) {
    const text = await readText(req);
    const note = { id: (notes.at(-1)?.id ?? 0) + 1, text };
    if (notes.push(note) > MOST_NOTES) notes.shift();
    // Waits for nobody. A listener who falls far behind is closed, and catches up when it reconnects.
    for (const events of listeners) {
      if (events.bufferedAmount < 2 ** 20) events.send(eventFor(note));
      else events.close();
    }
    await res.json(note, 201);
  },

  "GET /api/events"(req, res) {
    const events = openEvents(req, res);
    for (const note of notes) if (note.id > Number(events.lastEventId ?? 0)) events.send(eventFor(note));
    listeners.add(events);
    res.finished.then(() => listeners.delete(events));
  },

  async "GET /api/search"(req, res) {
    const origin = (page?: string) => page === partner || page === `http://${req.fields.get("host")}`;
    const ws = await acceptWebSocket(req, res, { origin, compress: true, maxMessageSize: 4096 });
    for await (const words of ws) {
      await ws.send(JSON.stringify(notes.filter(({ text }) => typeof words === "string" && text.includes(words))));
    }
  },
};

const files = serveFiles(folder, { cacheControl: "no-cache" });
const app: Handler = (req, res) => (routes[`${req.method} ${req.path}`] ?? files)(req, res);

const withCors = (next: Handler): Handler => (req, res) => {
  res.fields.add("Vary", "Origin");
  if (req.fields.get("origin") !== partner) return next(req, res);
  res.fields.set("Access-Control-Allow-Origin", partner);
  if (req.method !== "OPTIONS") return next(req, res);
  return res.writeHead(204, { "Access-Control-Allow-Headers": "Content-Type, Last-Event-ID" }).end();
};

const withLog = (next: Handler): Handler => (req, res) => {
  const [id, start] = [crypto.randomUUID(), performance.now()];
  res.fields.set("X-Request-Id", id);
  res.finished.then(({ complete, bytes }) => {
    const ms = Math.round(performance.now() - start);
    console.log(JSON.stringify({ id, method: req.method, path: req.path, status: res.status, bytes, complete, ms }));
  });
  return next(req, res);
};

const server = await serve({ port: Number(port), limits: { body: 4096 } }, withLog(withCors(compress(app))));
for (const signal of ["SIGINT", "SIGTERM"]) {
  process.once(signal, () => server.close().then(() => console.log("Stopped")));
}
console.log(`Listening on ${server.url}`);
