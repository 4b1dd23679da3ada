import { TimeoutError, WriteAbortedError } from "../../errors.ts";
import { Countdown, NEVER } from "../../internal/clock.ts";
import { nextTurn } from "../../internal/host/timers.ts";
import { Deferred, handled, ignore } from "../../internal/promises.ts";
import type { Socket } from "../../transport/types.ts";
import { Outbox, type OutboxOwner } from "../wire/outbox.ts";
import type { Agreement } from "./_extensions.ts";
import { Fault, NORMAL, VANISHED } from "./_frame.ts";
import { Heartbeat } from "./_heartbeat.ts";
import { type Delivery, Mailbox } from "./_mailbox.ts";
import { type Ending, Receiver, type ReceiverOwner } from "./_receiver.ts";
import { Sender } from "./_sender.ts";
import type { Settings } from "./_settings.ts";
import type { WebSocketCloseStatus } from "./types.ts";

/** How long a close waits for the program: to answer the last messages, or to make room in a full mailbox. */
const GRACE = 200;
/** After a fault the peer may still be sending, and to close then could wipe the close frame with a reset. */
const LINGER = 1000;

type Role = "client" | "server";

/**
 * The life of one WebSocket: joins its two directions, and sees the close through. Whichever side begins, the steps are
 * `onInputEnd`, `#conclude` (the last output), `#report` and `#release`. A time limit skips to the last two.
 */
export class Session implements OutboxOwner, ReceiverOwner {
  readonly extensions: string;

  readonly #socket: Socket;
  readonly #role: Role;
  readonly #closeTimeout: number;
  readonly #blamePeer: (error: unknown) => void;
  readonly #mailbox = new Mailbox();
  readonly #receiver: Receiver;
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
  #ending: Ending | undefined;
  #closedByProgram = false;
  #refusal: unknown;

  /** `blamePeer` is told each error that is not the program's fault. */
  constructor(
    socket: Socket,
    role: Role,
    settings: Settings,
    agreement: Agreement | undefined,
    blamePeer: (error: unknown) => void,
  ) {
    this.extensions = agreement?.answer ?? "";
    this.#socket = socket;
    this.#role = role;
    this.#closeTimeout = settings.closeTimeout;
    this.#blamePeer = blamePeer;
    const expected = { isMasked: role === "server", maxMessageSize: settings.maxMessageSize, agreement };
    this.#receiver = new Receiver(socket, expected, this.#mailbox, this);
    this.#outbox = new Outbox(socket, this);
    this.#sender = new Sender(this.#outbox, role === "client", agreement, () => this.#deadline.extend());
    if (settings.heartbeat !== NEVER) {
      this.#heartbeat = new Heartbeat(settings.heartbeat, this.#sender, (error) => this.#cutOff(error, error));
    }
    this.#receiver.start();
  }

  get closed(): Promise<WebSocketCloseStatus> {
    return this.#closed.promise;
  }

  get unsent(): number {
    return this.#sender.unsent;
  }

  send(opcode: number, data: string | Uint8Array, size: number): Promise<void> {
    if (this.#sender.open) return this.#sender.send(opcode, data, size);
    return handled(Promise.reject(this.#refusal ??= this.#makeRefusal()));
  }

  receive(): Promise<Delivery> {
    const delivery = this.#mailbox.take();
    this.#receiver.resume();
    if (this.#ending !== undefined && this.#mailbox.caughtUp) this.#conclude(this.#ending);
    return delivery;
  }

  /** The program has left its loop. If it left by throwing, the server gets a turn to close with 1011 instead. */
  stopReceiving(): void {
    this.#mailbox.abandon();
    this.#receiver.resume();
    nextTurn(() => this.close({ code: NORMAL, reason: "" }, "program"));
  }

  close(status: WebSocketCloseStatus, by: "program" | "server"): void {
    if (this.#ending !== undefined) return this.#conclude(this.#ending);
    if (this.#sender.stopped) return;
    this.#closedByProgram = by === "program";
    if (this.#receiver.paused) this.#grace.startSteady(GRACE);
    this.#beginClosing();
    this.#sender.stop(status);
  }

  onWriteProgress(): void {
    if (this.#phase === "open") this.#heartbeat?.onWriteProgress();
    else this.#deadline.extend();
  }

  /** Reading goes on, for what the peer sent before it left. */
  onWriteFailure(error: unknown): void {
    this.#blamePeer(this.#refusal = error);
    this.#beginClosing();
  }

  onListening(): void {
    this.#grace.pause();
    this.#heartbeat?.restart();
  }

  onHold(): void {
    this.#heartbeat?.hold();
    // The answer to a close frame lies behind the messages that there is no room for.
    if (this.#receiver.paused && this.#sender.stopped) this.#grace.startSteady(GRACE);
  }

  onPing(payload: Uint8Array): void {
    this.#sender.answerPing(payload);
  }

  onInputEnd(ending: Ending): void {
    this.#ending = ending;
    this.#heartbeat?.stop();
    if (ending.error !== undefined) this.#blamePeer(ending.error);
    if (this.#mailbox.caughtUp || !this.#sender.open) this.#conclude(ending);
    else this.#grace.startSteady(GRACE);
  }

  #onGraceOver(): void {
    if (this.#phase === "concluding") return this.#mailbox.end(undefined);
    if (this.#ending !== undefined) return this.#conclude(this.#ending);
    this.#mailbox.refuse();
    this.#receiver.resume();
  }

  #beginClosing(): void {
    if (this.#phase !== "open") return;
    this.#phase = "closing";
    this.#heartbeat?.stop();
    this.#deadline.start(this.#closeTimeout);
  }

  #conclude(ending: Ending): void {
    if (this.#phase === "concluding" || this.#phase === "released") return;
    this.#beginClosing();
    this.#phase = "concluding";
    this.#grace.stop();
    this.#sender.stop(ending.status.code === VANISHED ? undefined : ending.status);
    const drained = ending.error instanceof Fault ? this.#receiver.drain() : undefined;
    this.#endOutput(drained === undefined && ending.status.code !== VANISHED).catch(ignore).then(() => {
      if (this.#phase === "released") return;
      this.#report(ending);
      if (drained === undefined) return this.#release(undefined);
      this.#deadline.startSteady(LINGER);
      drained.then(() => this.#release(undefined));
    });
  }

  /** After a clean close the server ends TCP first, so that TIME_WAIT ties up no port (RFC 6455, section 7.1.1). */
  async #endOutput(isClean: boolean): Promise<void> {
    const waits = isClean && this.#role === "client";
    if (waits) this.#grace.startSteady(GRACE); // A server that dawdles holds up `closed`, but not the program's loop.
    await Promise.all([this.#sender.flush(), waits && this.#receiver.drain()]);
    await this.#outbox.end();
  }

  /** Writes that are still waiting reject with `reason`, and the iterator throws `error` if there is one. */
  #cutOff(reason: TimeoutError, error: unknown): void {
    this.#blamePeer(reason);
    this.#receiver.stop();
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
    this.#sender.close(reason);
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
