// The load on content_server.mjs. Usage: downloads.mjs '{"url": "...", "size": 10000, "count": 100, "width": 8}'
import process from "node:process";
import { BROWSER_FIELDS, catalogue, check, inParallel, measureStream, netkitUrl, obey } from "./common.mjs";

const { url, size, coding, count, width } = JSON.parse(process.argv[2]);
const { AsyncHttpClient } = await import(netkitUrl());
const client = new AsyncHttpClient({ headers: { ...BROWSER_FIELDS, ...coding && { "Accept-Encoding": coding } } });
const json = coding && catalogue(size);

async function download() {
  const response = await client.get(url);
  check(response.status === 200, `the status is ${response.status}`);
  check(response.fields.get("content-encoding") === coding, "the coding is not the one that was asked for");
  check(coding ? await response.text() === json : await measureStream(response) === size, "the body is wrong");
}

await obey({}, () => inParallel(width, count, download).then(() => count));
