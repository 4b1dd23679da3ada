// The build replaces this module with one that holds the worker as text, so that it survives bundling.
import type { WorkerSource } from "../../internal/host/worker.ts";

export function workerSource(): WorkerSource {
  return { url: new URL("./_worker_main.ts", import.meta.url).href };
}
