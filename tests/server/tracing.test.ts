import { context, trace } from "@opentelemetry/api";
import { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
import { BasicTracerProvider } from "@opentelemetry/sdk-trace-base";
import { test } from "node:test";
import { clientFor } from "../client/helpers.ts";
import { start } from "../support/server.ts";
import { sleep } from "../support/wire.ts";
import assert from "node:assert/strict";

test("OpenTelemetry gives each request on one connection a trace of its own", async (t) => {
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  t.after(() => context.disable());
  const tracer = new BasicTracerProvider().getTracer("test");
  const { server } = await start(t, (req, res) =>
    tracer.startActiveSpan("request", async (span) => {
      await req.text();
      await sleep(1);
      await res.end(trace.getActiveSpan().spanContext().traceId);
      span.end();
    }));
  const client = clientFor(t, { maxConnections: 1 });
  async function* late() {
    yield await sleep(2).then(() => "body");
  }
  const traces = await Promise.all(Array.from({ length: 20 }, () => client.postContent(server.url, late())));
  assert.equal(new Set(traces).size, 20);
});
