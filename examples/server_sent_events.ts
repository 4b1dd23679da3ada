// Counts to every client that listens, and picks up where a reconnecting one left off.
// Usage: server_sent_events.ts [PORT]
import process from "node:process";
import { openEvents, serve } from "netkit";
import { setTimeout as sleep } from "node:timers/promises";

const PAGE = `<!doctype html>
<title>Counter</title>
<output></output>
<script>
  new EventSource("/events").onmessage = (event) => document.querySelector("output").textContent = event.data;
</script>`;

const server = await serve({ port: Number(process.argv[2] ?? 8080) }, async (req, res) => {
  if (req.path !== "/events") return res.writeHead(200, { "Content-Type": "text/html; charset=utf-8" }).end(PAGE);
  const events = openEvents(req, res);
  for (let id = (Number(events.lastEventId) || 0) + 1; !events.signal.aborted; id++) {
    await events.send({ id, data: JSON.stringify({ count: id }) });
    await sleep(250);
  }
});
console.log(`Listening on ${server.url}`);
