// A worker thread whose messages can be waited for by blocking. `node:worker_threads` is the one API for this that
// Node, Deno and Bun share.
import { NetkitError } from "../../errors.ts";
import { nodeWorkerOptions } from "./_node_flags.ts";
import { currentRuntime } from "./runtime.ts";

/** What a worker runs: the module at a URL, or a script that imports nothing. */
export type WorkerSource = { url: string } | { script: string };

/** Environment variables by name; `undefined` stands for one that is not set. */
export type Environment = Record<string, string | undefined>;

type Port = import("node:worker_threads").MessagePort;

/** Made by `PRELUDE`, and sent in place of a message. */
interface LastWords {
  lastWords: string;
}

/** A blocked thread gets no events, so a worker that was killed outright shows only by leaving pings unanswered. */
const PING_INTERVAL = 1000;
const MOST_MISSED_PINGS = 20;
const PING = null;

/** Runs ahead of the worker's own code, so that even a failure to load it is reported. */
const PRELUDE = `
const netkitDie = (reason) => {
  const { port, counter } = process.getBuiltinModule("node:worker_threads").workerData;
  port.postMessage({ lastWords: String(reason?.message ?? reason) });
  Atomics.add(counter, 0, 1);
  Atomics.notify(counter, 0);
};
process.on("uncaughtException", netkitDie).on("unhandledRejection", netkitDie);
globalThis.addEventListener?.("error", (event) => netkitDie(event.error ?? event));
process.on("exit", () => netkitDie("it exited"));
`;

const threads = () => process.getBuiltinModule("node:worker_threads");

/** The starting thread's end. The worker never keeps the process alive. */
export class BlockingWorker<Sent extends object, Received extends object> {
  /** Why the worker is of no more use. */
  failure: NetkitError | undefined;
  readonly #worker: import("node:worker_threads").Worker;
  readonly #port: Port;
  /** Goes up with each sign of life from the worker. */
  readonly #counter: Int32Array;
  #hasAnswered = false;

  constructor(source: WorkerSource) {
    try {
      const { MessageChannel, Worker } = threads();
      const { port1, port2 } = new MessageChannel();
      this.#port = port1;
      this.#counter = new Int32Array(new SharedArrayBuffer(4));
      const [entry, options] = launchOf(source);
      const workerData = { port: port2, counter: this.#counter };
      this.#worker = new Worker(entry, { ...options, workerData, transferList: [port2] });
    } catch (cause) {
      throw workerError("start", (cause as Error).message, { cause });
    }
    this.#worker.on("error", (error: Error) => this.#fail(error.message));
    this.#worker.on("exit", () => this.#fail("it exited"));
    this.#worker.unref();
  }

  /** Sends a structured clone of `message`, and moves the buffers in `transfer`. */
  send(message: Sent, transfer: ArrayBuffer[] = []): void {
    if (this.failure === undefined) this.#port.postMessage(message, transfer);
  }

  /** Blocks until the next message. Throws if the worker could not start, or has died. */
  receive(): Received {
    for (let missed = 0; this.failure === undefined;) {
      const seen = Atomics.load(this.#counter, 0);
      const message: Received | LastWords | undefined = threads().receiveMessageOnPort(this.#port)?.message;
      if (message === undefined) {
        if (Atomics.wait(this.#counter, 0, seen, PING_INTERVAL) !== "timed-out") missed = 0;
        else if (++missed <= MOST_MISSED_PINGS) this.#port.postMessage(PING);
        else this.#fail(`it has not answered for ${MOST_MISSED_PINGS * PING_INTERVAL} ms`);
      } else if ("lastWords" in message) this.#fail(message.lastWords);
      else {
        this.#hasAnswered = true;
        return message;
      }
    }
    throw this.failure;
  }

  #fail(reason: string): void {
    if (this.failure !== undefined) return;
    this.failure = workerError(this.#hasAnswered ? "use" : "start", reason);
    this.#port.close();
    this.#worker.terminate();
  }
}

/** The worker's end. Calls `onMessage` with each message, and returns the function that sends one. */
export function connectToParent<Received, Sent>(
  onMessage: (message: Received) => void,
): (message: Sent, transfer?: ArrayBuffer[]) => void {
  const { port, counter } = threads().workerData as { port: Port; counter: Int32Array };
  const wake = () => {
    Atomics.add(counter, 0, 1);
    Atomics.notify(counter, 0);
  };
  port.on("message", (message) => message === PING ? wake() : onMessage(message));
  port.start(); // Before Bun 1.2.23 a listener does not do this.
  return (message, transfer = []) => {
    port.postMessage(message, transfer);
    wake();
  };
}

/** These variables as they are now, for a worker whose environment is a copy. Deno's threads share theirs. */
export function captureEnvironment(names: readonly string[]): Environment {
  return currentRuntime() === "deno" ? {} : Object.fromEntries(names.map((name) => [name, process.env[name]]));
}

/** Brings a worker's copy of the environment up to date. */
export function adoptEnvironment(environment: Environment): void {
  for (const [name, value] of Object.entries(environment)) {
    if (value === undefined) delete process.env[name];
    else process.env[name] = value;
  }
}

function launchOf(source: WorkerSource): [string | URL, import("node:worker_threads").WorkerOptions] {
  const isNode = currentRuntime() === "node";
  if ("script" in source) {
    const code = `${PRELUDE}try { ${source.script}\n} catch (error) { netkitDie(error); }`;
    return [code, { eval: true, ...isNode && nodeWorkerOptions() }];
  }
  const code = `${PRELUDE}import(${JSON.stringify(source.url)}).catch(netkitDie);`;
  // Source may need the program's loader, and Node 20 runs `--import` only ahead of a module.
  return isNode ? [new URL(`data:text/javascript,${encodeURIComponent(code)}`), {}] : [code, { eval: true }];
}

function workerError(action: string, reason: string, options?: { cause: unknown }): NetkitError {
  return new NetkitError("WORKER_FAILED", `Cannot ${action} the blocking client's worker thread: ${reason}`, options);
}
