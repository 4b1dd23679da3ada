// A small curl. It writes a response's body to its output, whatever the status.
import { type ClientResponse, CookieJar, type HookedRequest, request, type RequestOptions, strutils } from "netkit";
import { once } from "node:events";
import { existsSync, openAsBlob, readFileSync, writeFileSync } from "node:fs";
import { open } from "node:fs/promises";
import { parseArgs } from "node:util";
import process from "node:process";

const USAGE = `Usage: curl.ts [options] URL
  -X, --request METHOD      Defaults to GET, or to POST with a body
  -H, --header "NAME: TEXT" Sends a field; "NAME:" leaves one out
  -d, --data TEXT           Sends a body; @FILE sends a file's bytes
  -x, --proxy URL           Defaults to what the environment says
  -u, --user USER:PASSWORD  Answers a Digest or Basic challenge
  -b, --cookie FILE         Reads cookies from a cookies.txt, if it exists
  -c, --cookie-jar FILE     Writes the cookies to one
  -L, --location            Follows redirects
      --retry COUNT         Tries again after a passing failure
  -o, --output FILE         Writes the body to a file
  -#, --progress-bar        Shows the progress
  -v, --verbose             Shows each exchange with its timings, credentials included`;

const FLAGS = {
  "request": { type: "string", short: "X" },
  "header": { type: "string", short: "H", multiple: true },
  "data": { type: "string", short: "d" },
  "proxy": { type: "string", short: "x" },
  "user": { type: "string", short: "u" },
  "cookie": { type: "string", short: "b" },
  "cookie-jar": { type: "string", short: "c" },
  "location": { type: "boolean", short: "L" },
  "retry": { type: "string" },
  "output": { type: "string", short: "o" },
  "progress-bar": { type: "boolean", short: "#" },
  "verbose": { type: "boolean", short: "v" },
} as const;

function readArguments() {
  try {
    const { values, positionals } = parseArgs({ options: FLAGS, allowPositionals: true });
    if (positionals.length !== 1) throw new Error("Expected one URL");
    if (values.user?.includes(":") === false) throw new Error("Expected USER:PASSWORD after --user");
    if (values.header?.some((line) => !line.includes(":"))) throw new Error('Expected "NAME: TEXT" after --header');
    if (!/^\d+$/.test(values.retry ?? "0")) throw new Error("Expected a count after --retry");
    return { url: positionals[0], flags: values };
  } catch (error) {
    console.error(`${(error as Error).message}\n${USAGE}`);
    process.exit(2);
  }
}

function atColon(text: string): [string, string] {
  const colon = text.indexOf(":");
  return [text.slice(0, colon), text.slice(colon + 1)];
}

/** A field's value is a string of bytes, so what was typed goes as UTF-8. */
function toField(line: string): [string, string | null] {
  const [name, text] = atColon(line);
  return [name, String.fromCharCode(...new TextEncoder().encode(text.trim())) || null];
}

function showRequest({ method, url, fields }: HookedRequest): void {
  console.error(`> ${method} ${url}`);
  for (const [name, value] of fields) console.error(`> ${name}: ${value}`);
}

function showResponse({ version, status, reason, fields, timings }: ClientResponse): void {
  console.error(`< ${version} ${status} ${reason}`);
  for (const [name, value] of fields) console.error(`< ${name}: ${value}`);
  const { reused, ...phases } = timings;
  const times = Object.entries(phases).map(([phase, ms]) => `${phase} ${ms.toFixed(1)} ms`);
  console.error(`* ${reused ? "Reused" : "New"} connection: ${times.join(", ")}`);
}

function showProgress(total: number, progress: number, speed: number): void {
  const bar = total === 0 ? "" : `[${"#".repeat(30 * progress / total).padEnd(30)}] `;
  const line = `${bar}${strutils.formatSize(progress)}, ${strutils.formatSize(speed)}/s`;
  process.stderr.write(`\r${line.padEnd(60)}${progress === total ? "\n" : ""}`);
}

async function writeBody(response: ClientResponse, path: string | undefined): Promise<void> {
  const file = path === undefined ? undefined : await open(path, "w");
  for await (const piece of response) {
    if (file !== undefined) await file.appendFile(piece);
    else if (!process.stdout.write(piece)) await once(process.stdout, "drain");
  }
  await file?.close();
}

const { url, flags } = readArguments();
try {
  const cookies = new CookieJar();
  if (flags.cookie !== undefined && existsSync(flags.cookie)) cookies.load(readFileSync(flags.cookie));

  const headers = (flags.header ?? []).map(toField);
  const body = flags.data?.startsWith("@") ? await openAsBlob(flags.data.slice(1)) : flags.data;
  if (body !== undefined && !headers.some(([name]) => name.toLowerCase() === "content-type")) {
    headers.push(["Content-Type", "application/x-www-form-urlencoded"]);
  }
  const options: RequestOptions = {
    method: flags.request ?? (body === undefined ? "GET" : "POST"),
    headers,
    body,
    cookies,
    proxy: flags.proxy ?? "env",
    maxRedirects: flags.location ? 50 : 0,
    retry: Number(flags.retry ?? 0),
  };
  if (flags.user !== undefined) {
    const [user, password] = atColon(flags.user);
    options.login = { user, password };
  }
  if (flags.verbose) Object.assign(options, { onRequest: showRequest, onResponse: showResponse });
  if (flags["progress-bar"]) options.onProgressChanged = options.onUploadProgress = showProgress;

  await writeBody(await request(url, options), flags.output);
  if (flags["cookie-jar"] !== undefined) writeFileSync(flags["cookie-jar"], cookies.save(), { mode: 0o600 });
} catch (error) {
  console.error((error as Error).message);
  process.exit(1);
}
