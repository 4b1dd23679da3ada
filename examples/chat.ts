// A chat room and its page. Open it in two browser tabs.
// Usage: chat.ts [PORT]
import process from "node:process";
import { acceptWebSocket, serve, type WebSocketConnection } from "netkit";

const PAGE = `<!doctype html>
<title>Chat</title>
<ul aria-live="polite"></ul>
<form><input aria-label="Message" maxlength="1000" required autofocus> <button>Send</button></form>
<script>
  const socket = new WebSocket(location.origin.replace("http", "ws") + "/room");
  const input = document.querySelector("input");
  const show = (text) => document.querySelector("ul").appendChild(document.createElement("li")).textContent = text;
  socket.onmessage = (event) => show(event.data);
  socket.onclose = () => show("Disconnected");
  document.querySelector("form").onsubmit = (event) => {
    event.preventDefault();
    socket.send(input.value);
    input.value = "";
  };
</script>`;

const members = new Set<WebSocketConnection>();
let guests = 0;

/** Waits for nobody, so that a slow member cannot hold up the room. One who falls far behind is dropped. */
function broadcast(text: string): void {
  for (const member of members) {
    if (member.bufferedAmount < 2 ** 20) member.send(text);
    else member.close(1008, "Too slow");
  }
}

const server = await serve({ port: Number(process.argv[2] ?? 8080) }, async (req, res) => {
  if (req.path !== "/room") return res.writeHead(200, { "Content-Type": "text/html; charset=utf-8" }).end(PAGE);
  const origin = (page?: string) => page === `http://${req.fields.get("host")}`; // Only our own page may join.
  const ws = await acceptWebSocket(req, res, { origin, maxMessageSize: 4096, heartbeat: 30_000 });
  const name = `Guest ${++guests}`;
  members.add(ws);
  broadcast(`${name} joined`);
  try {
    for await (const message of ws) if (typeof message === "string") broadcast(`${name}: ${message}`);
  } finally {
    members.delete(ws);
    broadcast(`${name} left`);
  }
});
console.log(`Listening on ${server.url}`);
