// The calling thread's side of the worker.
import { ValueError } from "../../errors.ts";
import { defaultAuthorities } from "../../internal/host/thread_rules.ts";
import { BlockingWorker } from "../../internal/host/worker.ts";
import { unpackError } from "./_errors.ts";
import type { CallEvent, Command, Reply } from "./_messages.ts";
import { workerSource } from "./_worker_source.ts";

let current: Bridge | undefined;
let lastId = 0;

/** Names a client or a call. */
export function nextId(): number {
  return ++lastId;
}

/** The one worker of this thread. It starts on first use, and again after it has died. */
export function sharedBridge(): Bridge {
  if (current === undefined || current.failed) current = new Bridge();
  return current;
}

export class Bridge {
  readonly #worker = new BlockingWorker<Command, Reply>(workerSource());
  /** By call, the replies that came while a call made from inside its callback was waiting for its own. */
  readonly #inboxes = new Map<number, Reply[]>();
  readonly #garbage = new FinalizationRegistry<Command>((command) => this.tell(command));
  #authorities: readonly string[] | undefined;

  get failed(): boolean {
    return this.#worker.failure !== undefined;
  }

  /** Sends a command that has no reply. */
  tell(command: Command): void {
    this.#worker.send(command);
  }

  /** Has the worker trust by default the authorities that this thread does now. */
  shareTrust(): void {
    const authorities = defaultAuthorities();
    if (authorities === undefined || authorities === this.#authorities) return;
    this.#authorities = authorities;
    this.tell({ type: "trust", authorities });
  }

  /** Sends `command` once `owner` has been collected, unless `forget` is called first. */
  tellWhenCollected(owner: object, command: Command): void {
    this.#garbage.register(owner, command, owner);
  }

  forget(owner: object): void {
    this.#garbage.unregister(owner);
  }

  /** Sends a command and blocks until its result. If `onEvent` throws, the call is cancelled and that is thrown. */
  ask<T>(command: Command & { id: number }, onEvent: (event: CallEvent) => void, transfer?: ArrayBuffer[]): T {
    const { id } = command;
    try {
      this.#worker.send(command, transfer);
    } catch (cause) {
      const message = `Cannot hand the request to the worker thread: ${(cause as Error).message}`;
      throw new ValueError("BAD_OPTION", message, { cause });
    }
    const inbox: Reply[] = [];
    this.#inboxes.set(id, inbox);
    try {
      for (;;) {
        const reply = this.#next(inbox);
        if (reply.type === "done") return reply.result as T;
        if (reply.type === "failed") throw unpackError(reply.error);
        try {
          onEvent(reply);
        } catch (error) {
          this.#cancel(id, inbox);
          throw error;
        }
      }
    } finally {
      this.#inboxes.delete(id);
    }
  }

  #next(inbox: Reply[]): Reply {
    while (inbox.length === 0) {
      const reply = this.#worker.receive();
      this.#inboxes.get(reply.id)?.push(reply);
    }
    return inbox.shift() as Reply;
  }

  /** Waits for the call to end, so that a program that exits next leaves no temporary file behind. */
  #cancel(id: number, inbox: Reply[]): void {
    this.tell({ type: "cancel", id });
    while (!["done", "failed"].includes(this.#next(inbox).type));
  }
}
