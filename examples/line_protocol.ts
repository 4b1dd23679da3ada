// A key-value store that speaks lines over TCP: "SET key value" and "GET key". Try it with `nc 127.0.0.1 PORT`.
// Usage: line_protocol.ts [PORT]
import process from "node:process";
import { MarkableCircularBuffer } from "netkit/buffer";
import { listen, type Socket } from "netkit/transport";

const LF = 0x0a;
const store = new Map<string, string>();

async function* lines(socket: Socket): AsyncGenerator<string> {
  const buffer = new MarkableCircularBuffer(1024);
  for (let data; (data = await socket.read());) {
    while (data.length > 0) {
      data = data.subarray(buffer.add(data));
      while (buffer.markUntil(LF)) {
        yield new TextDecoder().decode(buffer.popMarks(1)).replace(/\r$/, "");
      }
      if (buffer.length === buffer.capacity) {
        throw new Error(`A line is longer than ${buffer.capacity} bytes`);
      }
    }
  }
}

function execute(line: string): string {
  const [command, key, ...words] = line.split(" ");
  if (command === "GET" && key) {
    return store.has(key) ? `VALUE ${store.get(key)}` : "MISSING";
  }
  if (command !== "SET" || !key) {
    return "ERROR expected SET key value, or GET key";
  }
  store.set(key, words.join(" "));
  return "OK";
}

async function converse(socket: Socket): Promise<void> {
  for await (const line of lines(socket)) {
    await socket.write(new TextEncoder().encode(`${execute(line)}\n`));
  }
  await socket.closeWrite();
}

const listener = await listen({ port: Number(process.argv[2] ?? 8080) });
if ("port" in listener.address) {
  console.log(`Listening on tcp://127.0.0.1:${listener.address.port}`);
}
for await (const socket of listener) {
  converse(socket).catch((error) => console.error(error.message)).finally(() => socket.close());
}
