// Runs a test of fetchHandler with a real Request, and again with the lightweight option.
import { test } from "node:test";
import { fetchHandler, serve } from "../../mod.ts";
import { dial } from "../support/wire.ts";

export const head = (line, fields = "") => `${line} HTTP/1.1\r\nHost: site.test\r\n${fields}\r\n`;
export const post = (line, body, fields = "") => head(line, `${fields}Content-Length: ${body.length}\r\n`) + body;

/** Some runtimes run all test files in one process, so the globals go back to what they were. */
export function keepGlobals(t) {
  const { Request, Response, fetch } = globalThis;
  t.after(() => void Object.assign(globalThis, { Request, Response, fetch }));
}

/** `run` gets `start(fetch, options)`, which serves and connects, and the test's context. */
export function inBothModes(name, run) {
  for (const lightweight of [false, true]) {
    test(lightweight ? `${name} (lightweight)` : name, (t) => {
      keepGlobals(t);
      return run((fetch, options) => start(t, fetchHandler(fetch, { lightweight }), options), t);
    });
  }
}

async function start(t, handler, options = {}) {
  const errors = [];
  const server = await serve({ port: 0, onError: (error) => errors.push(error), ...options }, handler);
  t.after(() => server.close({ timeout: 0 }));
  const open = () => dial(t, server, { tls: options.tls && { insecure: true } });
  const wire = await open();
  return {
    server,
    errors,
    wire,
    ask: (raw) => wire.send(raw).then(() => wire.message()),
    /** For a request that may cost its connection. */
    askAlone: (raw) => open().then((own) => own.send(raw).then(() => own.message())),
  };
}
