import { HttpError, TlsError } from "../../errors.ts";
import { Countdown } from "../../internal/clock.ts";
import { DONE, ignore } from "../../internal/promises.ts";
import { closesCleanly } from "../../transport/base_socket.ts";
import type { Socket } from "../../transport/types.ts";
import { type Farewell, OutgoingResponse } from "../exchange/outgoing_response.ts";
import { requestFault } from "../message/fault.ts";
import { HeaderFields } from "../message/fields.ts";
import type { RequestHeader } from "../message/header.ts";
import { answerWithError, checkRequest } from "../message/refusal.ts";
import { Exchange, type ExchangeOwner, type Outcome } from "../server/_handler_run.ts";
import type { ServerSettings } from "../server/_settings.ts";
import type { Channel, ChannelListener } from "../wire/pipe.ts";
import { channelOf, HttpConnection } from "./connection.ts";
import { keepsAlive } from "./framing.ts";

// Closing a socket that still gets data resets it, and the reset can wipe the response before the client has read it.
// So the server ends its side, then drops input until the client closes or these many ms pass (RFC 9112, section 9.6).
const LINGER_WHILE_SENDING = 5000;
const LINGER = 1000;
const LINGER_AT_SHUTDOWN = 250;
/** At shutdown, a request that is already on its way over an idle connection gets this long to arrive. */
const IDLE_AT_SHUTDOWN = 50;

type Phase = "header" | "serving" | "backlogged" | "idle" | "closing" | "lingering" | "upgraded";

/** Serves the requests of one connection, one at a time and in order. */
export class ServerConnection implements ChannelListener, ExchangeOwner {
  readonly settings: ServerSettings;
  shuttingDown = false;

  readonly #connection: HttpConnection;
  readonly #channel: Channel;
  readonly #onClosed: (connection: ServerConnection) => void;
  readonly #deadline = new Countdown((limit) => this.#onDeadline(limit));
  #phase: Phase = "header";
  #exchange: Exchange | undefined;
  #hasServed = false;
  #advancing = false;
  #farewell: Farewell | undefined;

  constructor(socket: Socket, settings: ServerSettings, onClosed: (connection: ServerConnection) => void) {
    this.settings = settings;
    this.#onClosed = onClosed;
    this.#connection = new HttpConnection(socket);
    const channel = this.#channel = channelOf(this.#connection);
    channel.inbox.limits = settings.limits;
    channel.readTimeout = settings.timeouts.body;
    channel.outbox.timeout = settings.timeouts.write;
    channel.listener = this;
    channel.readAhead = true;
    channel.refill();
    this.#deadline.start(settings.timeouts.header);
  }

  /** Closes once the request in flight, if any, has been answered. */
  shutDown(): void {
    this.shuttingDown = true;
    const isUnused = this.#phase === "header" && !this.#channel.inbox.midHeader;
    if (this.#phase === "idle" || isUnused) this.#idle();
    else if (this.#phase === "lingering") this.#deadline.start(LINGER_AT_SHUTDOWN);
    else this.#farewell?.("shutdown");
  }

  /** Closes now. Where a response is under way, with a reset, which no client takes for the end of a body. */
  cutOff(): void {
    if (this.#exchange !== undefined || this.#channel.outbox.size > 0) this.#reset();
    else this.#channel.close();
  }

  onInput(): void {
    if (this.#exchange !== undefined) this.#exchange.onInput();
    else if (this.#phase === "closing" || this.#phase === "lingering") this.#dropInput();
    else this.#advance();
  }

  onWriteFailure(error: unknown): void {
    this.#channel.close(error);
  }

  onClose(): void {
    this.#phase = "closing";
    this.#deadline.stop();
    this.#exchange?.onInput();
    this.#onClosed(this);
  }

  onExchangeEnd(outcome: Outcome, request: RequestHeader, wasReadWhole: boolean): void {
    const channel = this.#channel;
    this.#exchange = undefined;
    if (channel.closed) return;
    if (outcome === "upgraded") {
      this.#phase = "upgraded";
      channel.outbox.uncork();
    } else if (outcome === "reset") {
      this.#phase = "closing";
      channel.outbox.flush().then(() => this.#reset(), ignore);
    } else if (outcome === "close") {
      const isSending = !wasReadWhole || channel.inbox.length > 0;
      this.#close(isSending ? LINGER_WHILE_SENDING : keepsAlive(request) ? LINGER : 0);
    } else if (channel.inbox.length === 0) this.#advance();
    else if (!this.#advancing) {
      // The next handler must not run inside the previous one's call to end().
      channel.outbox.corked = true;
      DONE.then(() => this.#advance());
    }
  }

  setFarewell(farewell: Farewell): void {
    this.#farewell = farewell;
    if (this.shuttingDown) farewell("shutdown");
  }

  onUpgradeFailure(): void {
    if (this.#farewell === undefined) this.#channel.close();
    else this.#farewell("failure");
  }

  /** Serves every request that has arrived, until one has to wait. Their responses go out in one write. */
  #advance(): void {
    if (this.#advancing) return;
    const { outbox } = this.#channel;
    this.#advancing = outbox.corked = true;
    while (this.#exchange === undefined && this.#serveNext());
    this.#advancing = false;
    if (outbox.size === 0) outbox.uncork();
    else if (this.#exchange === undefined) outbox.uncorkSoon();
    // A handler that is about to finish still shares the write; a slow one holds up nobody's response.
    else outbox.corkForTurn();
    this.#channel.refill();
  }

  #serveNext(): boolean {
    if (this.#phase !== "idle" && this.#phase !== "serving" && this.#phase !== "header") return false;
    const { inbox, outbox } = this.#channel;
    if (outbox.backlogged) return this.#awaitFlush();
    let header;
    try {
      header = inbox.header("Request");
      if (header === undefined) return this.#awaitRequest();
      checkRequest(header);
      this.#exchange = new Exchange(this, this.#connection, header);
    } catch (error) {
      this.#refuse(error, LINGER_WHILE_SENDING, header?.method);
      return false;
    }
    this.#phase = "serving";
    this.#hasServed = true;
    this.#deadline.pause();
    this.#exchange.run();
    return true;
  }

  /** A client that pipelines and does not read is served no more until it does. */
  #awaitFlush(): false {
    this.#phase = "backlogged";
    this.#deadline.pause();
    this.#channel.outbox.flush().then(() => {
      if (this.#phase !== "backlogged") return;
      this.#phase = "serving";
      this.#advance();
    }, ignore);
    return false;
  }

  #awaitRequest(): false {
    const channel = this.#channel;
    if (channel.ended) {
      if (!channel.endedCleanly && channel.failure instanceof TlsError) {
        this.settings.report(channel.failure, undefined, true);
      }
      this.#closeIdle();
    } else if (!channel.inbox.midHeader) {
      if (this.#phase === "serving") this.#idle();
    } else if (this.#phase !== "header") {
      this.#phase = "header";
      this.#deadline.start(this.settings.timeouts.header);
    }
    return false;
  }

  #idle(): void {
    this.#phase = "idle";
    this.#deadline.start(this.shuttingDown ? IDLE_AT_SHUTDOWN : this.settings.timeouts.keepAlive);
  }

  #onDeadline(limit: number): void {
    if (this.#phase === "lingering") this.#channel.close();
    else if (!this.#channel.inbox.midHeader) this.#closeIdle();
    else {
      const message = `Cannot read the request: its header took more than ${limit} ms (timeouts.header)`;
      this.#refuse(requestFault(408, "HEADER_TIMEOUT", message), LINGER);
    }
  }

  #refuse(error: unknown, linger: number, method = "GET"): void {
    const isFault = error instanceof HttpError;
    const request = { kind: "Request", method, url: "/", version: "HTTP/1.1", fields: new HeaderFields() } as const;
    const response = new OutgoingResponse(this.#channel, request);
    response.keepAlive = false;
    answerWithError(response, isFault ? error.status : 500, isFault ? error.message : undefined);
    this.#close(linger);
    this.settings.report(error, undefined, isFault);
  }

  /** A socket may still hold what it has taken, and only `closeWrite` promises to send that. */
  #closeIdle(): void {
    const channel = this.#channel;
    if (this.#hasServed && (channel.endedCleanly || !channel.ended)) this.#close(0);
    else channel.close();
  }

  #close(linger: number): void {
    const channel = this.#channel;
    this.#phase = "closing";
    this.#deadline.pause();
    // Where no more input is expected, a read and a half-close would each cost a system call for nothing.
    const isQuick = linger === 0 && !channel.outbox.backlogged && closesCleanly(channel.socket);
    channel.readAhead = !isQuick;
    this.#dropInput();
    (isQuick ? channel.outbox.flush() : channel.outbox.end()).then(() => {
      if (linger === 0 || channel.ended) return channel.close();
      this.#phase = "lingering";
      this.#deadline.start(this.shuttingDown ? LINGER_AT_SHUTDOWN : linger);
    }, () => channel.close());
  }

  #reset(): void {
    this.#channel.socket.reset?.();
    this.#channel.close();
  }

  #dropInput(): void {
    const channel = this.#channel;
    channel.inbox.clear();
    if (channel.ended && this.#phase === "lingering") channel.close();
    else channel.refill();
  }
}
