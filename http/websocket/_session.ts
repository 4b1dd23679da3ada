import { ReadAbortedError, TimeoutError, TlsError, WriteAbortedError } from "../../errors.ts";
import { Countdown, NEVER } from "../../internal/clock.ts";
import { nextTurn } from "../../internal/host/timers.ts";
import { Deferred, handled, ignore } from "../../internal/promises.ts";
import type { Socket } from "../../transport/types.ts";
import { Outbox, type OutboxOwner } from "../wire/outbox.ts";
import { Decoder } from "./_decoder.ts";
import { Fault, NORMAL, VANISHED } from "./_frame.ts";
import { Heartbeat } from "./_heartbeat.ts";
import { type Delivery, Mailbox } from "./_mailbox.ts";
import { Sender } from "./_sender.ts";
import type { Settings } from "./_settings.ts";
import type { WebSocketCloseStatus } from "./types.ts";

/** How long a close waits for the program: to answer the last messages, or to make room in a full mailbox. */
const GRACE = 200;
/** After a fault the peer may still be sending, and to close then could wipe the close frame with a reset. */
const LINGER = 1000;

/** How the input ended. */
interface Ending {
  status: WebSocketCloseStatus;
  /** What the iterator throws after the last message. */
  error?: unknown;
}

/**
 * The life of one WebSocket: reads while the mailbox has room, and sees the close through. Whichever side begins, the
 * steps are `#endInput`, `#conclude` (the last output), `#report` and `#release`. A time limit skips to the last two.
 */
export class Session implements OutboxOwner {
  readonly #socket: Socket;
  readonly #closeTimeout: number;
  readonly #blamePeer: (error: unknown) => void;
  readonly #decoder: Decoder;
  readonly #mailbox = new Mailbox();
  readonly #outbox: Outbox;
  readonly #sender: Sender;
  readonly #heartbeat: Heartbeat | undefined;
  readonly #closed = new Deferred<WebSocketCloseStatus>();
  readonly #grace = new Countdown(() => this.#onGraceOver());
  readonly #deadline = new Countdown((limit) => {
    const message = `Cannot close the WebSocket cleanly: the peer did not finish in ${limit} ms (closeTimeout)`;
    this.#cutOff(new TimeoutError("CLOSE_TIMEOUT", message), undefined);
  });

  #phase: "open" | "closing" | "concluding" | "released" = "open";
  #paused = false;
  #ending: Ending | undefined;
  #closedByProgram = false;
  #refusal: unknown;

  /** `blamePeer` is told each error that is not the program's fault. */
  constructor(socket: Socket, role: "client" | "server", settings: Settings, blamePeer: (error: unknown) => void) {
    this.#socket = socket;
    this.#closeTimeout = settings.closeTimeout;
    this.#blamePeer = blamePeer;
    this.#decoder = new Decoder(role === "server", settings.maxMessageSize);
    this.#outbox = new Outbox(socket, this);
    this.#sender = new Sender(this.#outbox, role === "client");
    if (settings.heartbeat !== NEVER) {
      this.#heartbeat = new Heartbeat(settings.heartbeat, this.#sender, (error) => this.#cutOff(error, error));
      this.#heartbeat.restart();
    }
    this.#read();
  }

  get closed(): Promise<WebSocketCloseStatus> {
    return this.#closed.promise;
  }

  get unsent(): number {
    return this.#outbox.size;
  }

  send(opcode: number, data: string | Uint8Array, size: number): Promise<void> {
    if (this.#sender.open) return this.#sender.send(opcode, data, size);
    return handled(Promise.reject(this.#refusal ??= this.#makeRefusal()));
  }

  receive(): Promise<Delivery> {
    const delivery = this.#mailbox.take();
    if (this.#paused) this.#resume();
    if (this.#ending !== undefined && this.#mailbox.caughtUp) this.#conclude(this.#ending);
    return delivery;
  }

  /** The program has left its loop. If it left by throwing, the server gets a turn to close with 1011 instead. */
  stopReceiving(): void {
    this.#mailbox.abandon();
    if (this.#paused) this.#resume();
    nextTurn(() => this.close({ code: NORMAL, reason: "" }, "program"));
  }

  close(status: WebSocketCloseStatus, by: "program" | "server"): void {
    if (this.#ending !== undefined) return this.#conclude(this.#ending);
    if (this.#sender.stopped) return;
    this.#closedByProgram = by === "program";
    if (this.#paused) this.#grace.start(GRACE);
    this.#beginClosing();
    this.#sender.stop(status);
  }

  onWriteProgress(): void {
    if (this.#phase === "open") this.#heartbeat?.onWriteProgress(this.#outbox.size);
    else this.#deadline.extend();
  }

  /** Reading goes on, for what the peer sent before it left. */
  onWriteFailure(error: unknown): void {
    this.#blamePeer(this.#refusal = error);
    this.#beginClosing();
  }

  #read(): void {
    try {
      this.#socket.read().then(this.#onRead, (cause) => this.#onVanished(cause));
    } catch (cause) {
      this.#onVanished(cause);
    }
  }

  readonly #onRead = (bytes: Uint8Array | null): void => {
    if (this.#ending !== undefined) return;
    if (bytes === null) return this.#onVanished(undefined);
    this.#heartbeat?.restart();
    this.#decoder.push(bytes);
    this.#decode();
  };

  #decode(): void {
    while (!this.#mailbox.full) {
      let event;
      try {
        event = this.#decoder.next();
      } catch (error) {
        // Anything but a fault is the runtime's refusal to make so long a string or array.
        const fault = error instanceof Fault ? error : new Fault("MESSAGE_TOO_LARGE", "a message is too large to hold");
        return this.#endInput({ status: fault.close, error: fault });
      }
      if (event === undefined) return this.#read();
      if (typeof event === "string" || event instanceof Uint8Array) this.#mailbox.put(event);
      else if (event.kind === "close") return this.#endInput({ status: event.status });
      else if (event.kind === "ping") this.#sender.answerPing(event.payload);
    }
    this.#paused = true;
    this.#heartbeat?.stop();
    // The answer to a close frame lies behind the messages that there is no room for.
    if (this.#sender.stopped) this.#grace.start(GRACE);
  }

  #resume(): void {
    if (this.#mailbox.full || this.#ending !== undefined) return;
    this.#paused = false;
    this.#grace.pause();
    this.#heartbeat?.restart();
    this.#decode();
  }

  #onGraceOver(): void {
    if (this.#ending !== undefined) return this.#conclude(this.#ending);
    this.#mailbox.refuse();
    this.#resume();
  }

  #onVanished(cause: unknown): void {
    let error = cause instanceof TlsError ? cause : undefined;
    if (this.#decoder.midMessage) {
      const message = "Cannot read from the WebSocket: the connection ended in the middle of a message";
      error ??= new ReadAbortedError("READ_ABORTED", message, { cause });
    }
    this.#endInput({ status: { code: VANISHED, reason: "" }, error });
  }

  #beginClosing(): void {
    if (this.#phase !== "open") return;
    this.#phase = "closing";
    this.#heartbeat?.stop();
    this.#deadline.start(this.#closeTimeout);
  }

  #endInput(ending: Ending): void {
    if (this.#ending !== undefined) return;
    this.#ending = ending;
    this.#heartbeat?.stop();
    if (ending.error !== undefined) this.#blamePeer(ending.error);
    if (this.#mailbox.caughtUp || !this.#sender.open) this.#conclude(ending);
    else this.#grace.start(GRACE);
  }

  #conclude(ending: Ending): void {
    if (this.#phase === "concluding" || this.#phase === "released") return;
    this.#beginClosing();
    this.#phase = "concluding";
    this.#grace.stop();
    this.#sender.stop(ending.status.code === VANISHED ? undefined : ending.status);
    const drained = ending.error instanceof Fault ? drain(this.#socket).catch(ignore) : undefined;
    this.#outbox.end().catch(ignore).then(() => {
      if (this.#phase === "released") return;
      this.#report(ending);
      if (drained === undefined) return this.#release(undefined);
      this.#deadline.start(LINGER);
      drained.then(() => this.#release(undefined));
    });
  }

  /** Writes that are still waiting reject with `reason`, and the iterator throws `error` if there is one. */
  #cutOff(reason: TimeoutError, error: unknown): void {
    this.#blamePeer(reason);
    this.#report(this.#ending ??= { status: { code: VANISHED, reason: "" }, error });
    this.#release(reason);
  }

  #report({ status, error }: Ending): void {
    this.#mailbox.end(error);
    this.#closed.resolve(status);
  }

  #release(reason: unknown): void {
    this.#phase = "released";
    this.#heartbeat?.stop();
    this.#grace.stop();
    this.#deadline.stop();
    this.#outbox.close(reason);
    this.#socket.close();
  }

  #makeRefusal(): WriteAbortedError {
    const ending = this.#ending;
    const state = ending === undefined ? "is closing" : `has closed with code ${ending.status.code}`;
    const error = new WriteAbortedError("CLOSED", `Cannot send: the WebSocket ${state}`, { cause: ending?.error });
    if (!this.#closedByProgram) this.#blamePeer(error);
    return error;
  }
}

async function drain(socket: Socket): Promise<void> {
  while (await socket.read() !== null);
}
