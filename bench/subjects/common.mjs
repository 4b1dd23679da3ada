// What every process under test shares: the traffic, and the line protocol that the runner drives it by.
import process from "node:process";
import { createInterface } from "node:readline";

export const runtime = globalThis.Deno ? "deno" : globalThis.Bun ? "bun" : "node";

/** Each runtime gets netkit as its users do: Node the build, Deno and Bun the source. */
export const netkitUrl = (entry = "") =>
  new URL(runtime === "node" ? `../../dist${entry}/mod.js` : `../..${entry}/mod.ts`, import.meta.url).href;

/** With `Host`, which each client adds, these make ten fields. */
export const BROWSER_FIELDS = {
  "User-Agent": "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0 Safari/537.36",
  "Accept": "application/json, text/plain, */*",
  "Accept-Language": "en-GB,en;q=0.9",
  "Accept-Encoding": "gzip, deflate, br",
  "Referer": "https://shop.example/catalogue?page=2",
  "Cookie": "session=4f1c2a9be07d4c55a1e3; theme=dark",
  "Sec-Fetch-Dest": "empty",
  "Sec-Fetch-Mode": "cors",
  "Sec-Fetch-Site": "same-origin",
};

export const item = (path, language) =>
  JSON.stringify({
    path,
    language,
    name: "Green tea",
    price: 4.5,
    inStock: true,
  });

/** `size` characters of JSON that compresses about as well as an API's answer does. */
export function catalogue(size) {
  let text = "[";
  for (let id = 1; text.length < size; id++) {
    const code = (Math.imul(id, 2654435761) >>> 0).toString(36);
    text += `${
      JSON.stringify({ id, code, name: `Tea no. ${id % 97}`, price: id * 37 % 1000 / 20, inStock: id % 3 > 0 })
    },`;
  }
  return `${text.slice(0, text.lastIndexOf("},", size - 2) + 1)}]`.padEnd(size);
}

export const PIECE = new Uint8Array(65536).fill(0x61);
export const PIECES_IN_GIB = 2 ** 30 / PIECE.length;

/** Counts a stream's bytes, and looks at both ends of each piece. */
export async function measureStream(pieces) {
  let size = 0;
  for await (const piece of pieces) {
    check(piece[0] === 0x61 && piece[piece.length - 1] === 0x61, "a piece of the stream is wrong");
    size += piece.length;
  }
  return size;
}

export function gibStream() {
  let sent = 0;
  return new ReadableStream({
    pull: (stream) => sent++ < PIECES_IN_GIB ? stream.enqueue(PIECE) : stream.close(),
  });
}

export function check(condition, problem) {
  if (!condition) throw new Error(`Wrong result: ${problem}`);
}

/** Runs `call(i)` for `count` values of `i`, `width` at a time. */
export async function inParallel(width, count, call) {
  let next = 0;
  await Promise.all(Array.from({ length: width }, async (_, lane) => {
    while (next < count) await call(next++, lane);
  }));
}

function cpuMicroseconds() {
  const { user, system } = process.cpuUsage();
  return user + system;
}

/** Prints `hello`. Then, for each line of input, does `work` and prints what that cost and the CPU time so far. */
export async function obey(hello, work) {
  console.log(JSON.stringify(hello));
  for await (const _ of createInterface({ input: process.stdin })) {
    const [cpuBefore, timeBefore] = [cpuMicroseconds(), performance.now()];
    const count = await work?.();
    const total = cpuMicroseconds();
    const wall = (performance.now() - timeBefore) * 1000;
    console.log(JSON.stringify({ total, count, cpu: total - cpuBefore, wall }));
  }
  process.exit(0);
}
