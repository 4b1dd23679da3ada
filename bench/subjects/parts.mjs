// A part of netkit under test, with no sockets. Usage: parts.mjs '{"work": "parser", "who": "netkit", "count": 1000}'
import { Buffer } from "node:buffer";
import process from "node:process";
import { BROWSER_FIELDS, check, netkitUrl, obey } from "./common.mjs";

const { work, who, count } = JSON.parse(process.argv[2]);
const netkit = await import(netkitUrl());

let seed = 1;
const random = () => (seed = seed * 48271 % 2147483647) / 2147483647;

const lines = Object.entries({ Host: "shop.example", ...BROWSER_FIELDS }).map(([name, value]) =>
  `${name}: ${value}\r\n`
);
const requests = Array.from(
  { length: 100 },
  (_, i) => Buffer.from(`GET /items/${i} HTTP/1.1\r\n${lines.join("")}\r\n`),
);
const checkRequest = (i, url, language) =>
  check(
    url === `/items/${i % 100}` &&
      language === BROWSER_FIELDS["Accept-Language"],
    `request ${i}`,
  );

function contend(run) {
  return async () => {
    let done = 0;
    await Promise.all(Array.from({ length: 100 }, async () => {
      for (let i = 0; i < count / 100; i++) await run(() => done++);
    }));
    check(done === count, "a task was lost");
  };
}

function sortWith(sort) {
  const numbers = Array.from({ length: 10_000 }, random);
  const sorted = Float64Array.from(numbers).sort();
  return repeat(() => {
    const copy = numbers.slice();
    sort(copy);
    check(copy.every((number, i) => number === sorted[i]), "not sorted");
  });
}

function distanceWith(distance) {
  const word = (length) => Array.from({ length }, () => "abcdefghij"[Math.floor(random() * 10)]).join("");
  // Each pair differs by as many substitutions as there are marks, since no word has one.
  const pairs = [8, 16, 32, 64, 256].map((length) => word(length)).map((a) => [a, a.replace(/.(.{3})/g, "#$1")]);
  return repeat(() => pairs.forEach(([a, b]) => check(distance(a, b) === a.length / 4, "wrong distance")));
}

function repeat(step) {
  return () => {
    for (let i = 0; i < count; i++) step(i);
  };
}

const parts = {
  parser: {
    netkit() {
      const parser = new netkit.HttpParser("Request");
      return repeat((i) => {
        parser.push(requests[i % 100]);
        const { header } = parser.next();
        checkRequest(i, header.url, header.fields.get("accept-language"));
        check(parser.next().type === "end", "no end");
      });
    },
    async peer() {
      const { HTTPParser } = (await import("http-parser-js")).default;
      const parser = new HTTPParser(HTTPParser.REQUEST);
      let header;
      parser[HTTPParser.kOnHeadersComplete] = (parsed) => void (header = parsed);
      return repeat((i) => {
        parser.execute(requests[i % 100]);
        checkRequest(i, header.url, header.headers[header.headers.indexOf("Accept-Language") + 1]);
      });
    },
  },
  lock: {
    netkit: (lock = new netkit.AsyncLock()) => contend((task) => lock.run(task)),
    async peer() {
      const mutex = new (await import("async-mutex")).Mutex();
      return contend((task) => mutex.runExclusive(task));
    },
  },
  sort: {
    netkit: () => sortWith((numbers) => netkit.algorithm.sort(numbers, (a, b) => a - b)),
    peer: () => sortWith((numbers) => numbers.sort((a, b) => a - b)),
  },
  distance: {
    netkit: () => distanceWith(netkit.strutils.editDistance),
    peer: async () => distanceWith((await import("fastest-levenshtein")).distance),
  },
};

const run = await parts[work][who]();
await obey({}, async () => (await run(), count));
