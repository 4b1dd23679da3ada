// Counts to every client that listens, and picks up where a reconnecting one left off.
// Usage: server_sent_events.ts [PORT]
import process from "node:process";
import { setTimeout as sleep } from "node:timers/promises";
import { serve } from "netkit";

const PAGE = `<!doctype html>
<title>Counter</title>
<output></output>
<script>
  new EventSource("/events").onmessage = (event) => document.querySelector("output").textContent = event.data;
</script>`;

const server = await serve({ port: Number(process.argv[2] ?? 8080) }, async (req, res) => {
  if (req.url !== "/events") {
    return res.writeHead(200, { "Content-Type": "text/html; charset=utf-8" })
      .end(PAGE);
  }
  res.writeHead(200, { "Content-Type": "text/event-stream", "Cache-Control": "no-store" });
  for (let id = (Number(req.fields.get("last-event-id")) || 0) + 1; !req.signal.aborted; id++) {
    await res.write(`id: ${id}\ndata: ${JSON.stringify({ count: id })}\n\n`);
    await sleep(250);
  }
  await res.end();
});
console.log(`Listening on ${server.url}`);
