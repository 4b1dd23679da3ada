// Starts a server, calls it, and prints the exchange.
import { AsyncHttpClient, type HeaderFields, serve } from "netkit";

function print(arrow: string, startLine: string, fields: HeaderFields, body: string): void {
  const lines = [startLine, ...[...fields].map(([name, value]) => `${name}: ${value}`), "", body];
  console.log(lines.map((line) => `${arrow} ${line}`.trimEnd()).join("\n") + "\n");
}

const server = await serve({ port: 0 }, async (req, res) => {
  print(">", `${req.method} ${req.url} ${req.version}`, req.fields, await req.text());
  const { name } = await req.json<{ name: string }>();
  res.writeHead(200, { "Content-Type": "text/plain; charset=utf-8" });
  await res.end(`Hello, ${name}!`);
});

const client = new AsyncHttpClient();
const response = await client.request(`${server.url}/greet`, { method: "POST", json: { name: "netkit" } });
print("<", `${response.version} ${response.status} ${response.reason}`, response.fields, await response.text());

client.close();
await server.close();
