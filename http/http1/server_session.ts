import { HttpError, TlsError } from "../../errors.ts";
import { Countdown } from "../../internal/clock.ts";
import { DONE, ignore } from "../../internal/promises.ts";
import { closesCleanly } from "../../transport/base_socket.ts";
import { requestFault } from "../message/fault.ts";
import { HeaderFields } from "../message/fields.ts";
import type { RequestHeader } from "../message/header.ts";
import { checkRequest, sendRefusal } from "../message/refusal.ts";
import type { ServerSession, ServerSessionOwner } from "../message/server_session.ts";
import type { Pipe, PipeListener } from "../wire/pipe.ts";
import { keepsAlive } from "./_framing.ts";
import { Http1ResponseSink } from "./_response_sink.ts";
import { Http1ServerCarrier, type Outcome, type ServerCarrierOwner } from "./_server_carrier.ts";
import { Http1State } from "./_state.ts";

// Closing a socket that still gets data resets it, and the reset can wipe the response before the client has read it.
// So the server ends its side, then drops input until the client closes or these many ms pass (RFC 9112, section 9.6).
const LINGER_WHILE_SENDING = 5000;
const LINGER = 1000;
const LINGER_AT_SHUTDOWN = 250;
/** At shutdown, a request that is already on its way over an idle connection gets this long to arrive. */
const IDLE_AT_SHUTDOWN = 50;

type Phase = "header" | "serving" | "backlogged" | "idle" | "closing" | "lingering" | "upgraded";

/** Serves the requests of one connection, one at a time and in order. */
export class Http1ServerSession implements ServerSession, PipeListener, ServerCarrierOwner {
  shuttingDown = false;

  readonly #host: ServerSessionOwner;
  readonly #pipe: Pipe;
  readonly #state: Http1State;
  readonly #deadline = new Countdown((limit) => this.#onDeadline(limit));
  #phase: Phase = "header";
  #carrier: Http1ServerCarrier | undefined;
  /** The exchange that took the socket over. */
  #upgraded: Http1ServerCarrier | undefined;
  #hasServed = false;
  #advancing = false;

  /** Takes over `pipe`. If that has input already, call `onInput`. `headerTime` is left for the first header. */
  constructor(pipe: Pipe, host: ServerSessionOwner, headerTime: number = host.timeouts.header) {
    this.#host = host;
    this.#pipe = pipe;
    this.#state = new Http1State(pipe, host.limits);
    pipe.limitStalls(host.timeouts.body, host.timeouts.write);
    pipe.drive(this);
    pipe.setReadAhead(true);
    pipe.refill();
    this.#deadline.start(headerTime);
  }

  shutDown(): void {
    this.shuttingDown = true;
    const isUnused = this.#phase === "header" && !this.#state.parser.midHeader;
    if (this.#phase === "idle" || isUnused) this.#idle();
    else if (this.#phase === "lingering") this.#deadline.startSteady(LINGER_AT_SHUTDOWN);
    else (this.#carrier ?? this.#upgraded)?.onShutdown();
  }

  /** Where a response is under way it closes with a reset, which no client takes for the end of a body. */
  cutOff(): void {
    if (this.#carrier !== undefined || this.#pipe.outbox.size > 0) this.#reset();
    else this.#pipe.close();
  }

  onInput(): void {
    if (this.#carrier !== undefined) this.#carrier.onInput();
    else if (this.#phase === "closing" || this.#phase === "lingering") this.#dropInput();
    else this.#advance();
  }

  onWriteFailure(error: unknown): void {
    this.#pipe.close(error);
  }

  onClose(): void {
    this.#phase = "closing";
    this.#deadline.stop();
    this.#carrier?.onInput();
    this.#host.forget(this);
  }

  onExchangeEnd(outcome: Outcome, request: RequestHeader, wasReadWhole: boolean): void {
    const pipe = this.#pipe;
    if (outcome === "upgraded") this.#upgraded = this.#carrier;
    this.#carrier = undefined;
    if (pipe.closed) return;
    if (outcome === "upgraded") {
      this.#phase = "upgraded";
      pipe.outbox.uncork();
    } else if (outcome === "reset") {
      this.#phase = "closing";
      pipe.outbox.flush().then(() => this.#reset(), ignore);
    } else if (outcome === "close") {
      const isSending = !wasReadWhole || pipe.inbox.length > 0;
      this.#close(isSending ? LINGER_WHILE_SENDING : keepsAlive(request) ? LINGER : 0);
    } else if (pipe.inbox.length === 0) this.#advance();
    else if (!this.#advancing) {
      // The next handler must not run inside the previous one's call to end().
      pipe.outbox.cork();
      DONE.then(() => this.#advance());
    }
  }

  /** Serves every request that has arrived, until one has to wait. Their responses go out in one write. */
  #advance(): void {
    if (this.#advancing) return;
    const { outbox } = this.#pipe;
    this.#advancing = true;
    outbox.cork();
    while (this.#carrier === undefined && this.#serveNext());
    this.#advancing = false;
    if (outbox.size === 0) outbox.uncork();
    else if (this.#carrier === undefined) outbox.uncorkSoon();
    // A handler that is about to finish still shares the write; a slow one holds up nobody's response.
    else outbox.corkForTurn();
    this.#pipe.refill();
  }

  #serveNext(): boolean {
    if (this.#phase !== "idle" && this.#phase !== "serving" && this.#phase !== "header") return false;
    if (this.#pipe.outbox.backlogged) return this.#awaitFlush();
    let header;
    try {
      header = this.#state.parser.header("Request");
      if (header === undefined) return this.#awaitRequest();
      checkRequest(header);
      this.#carrier = new Http1ServerCarrier(this, this.#state, header);
    } catch (error) {
      this.#refuse(error, LINGER_WHILE_SENDING, header?.method);
      return false;
    }
    this.#phase = "serving";
    this.#hasServed = true;
    this.#deadline.pause();
    this.#host.serve(this.#carrier, header);
    return true;
  }

  /** A client that pipelines and does not read is served no more until it does. */
  #awaitFlush(): false {
    this.#phase = "backlogged";
    this.#deadline.pause();
    this.#pipe.outbox.flush().then(() => {
      if (this.#phase !== "backlogged") return;
      this.#phase = "serving";
      this.#advance();
    }, ignore);
    return false;
  }

  #awaitRequest(): false {
    const pipe = this.#pipe;
    if (pipe.ended) {
      if (!pipe.endedCleanly && pipe.failure instanceof TlsError) {
        this.#host.reportRefusal(pipe.failure, true);
      }
      this.#closeIdle();
    } else if (!this.#state.parser.midHeader) {
      if (this.#phase === "serving") this.#idle();
    } else if (this.#phase !== "header") {
      this.#phase = "header";
      this.#deadline.start(this.#host.timeouts.header);
    }
    return false;
  }

  #idle(): void {
    this.#phase = "idle";
    if (this.shuttingDown) this.#deadline.startSteady(IDLE_AT_SHUTDOWN);
    else this.#deadline.start(this.#host.timeouts.keepAlive);
  }

  #onDeadline(limit: number): void {
    if (this.#phase === "lingering") this.#pipe.close();
    else if (!this.#state.parser.midHeader) this.#closeIdle();
    else {
      const message = `Cannot read the request: its header took more than ${limit} ms (timeouts.header)`;
      this.#refuse(requestFault(408, "HEADER_TIMEOUT", message), LINGER);
    }
  }

  #refuse(error: unknown, linger: number, method?: string): void {
    const request = {
      kind: "Request",
      method: "GET",
      url: "/",
      version: "HTTP/1.1",
      fields: new HeaderFields(),
    } as const;
    sendRefusal(new Http1ResponseSink(this.#state, request), error, method);
    this.#close(linger);
    this.#host.reportRefusal(error, error instanceof HttpError);
  }

  /** A socket may still hold what it has taken, and only `closeWrite` promises to send that. */
  #closeIdle(): void {
    const pipe = this.#pipe;
    if (this.#hasServed && (pipe.endedCleanly || !pipe.ended)) this.#close(0);
    else pipe.close();
  }

  #close(linger: number): void {
    const pipe = this.#pipe;
    this.#phase = "closing";
    this.#deadline.pause();
    // Where no more input is expected, a read and a half-close would each cost a system call for nothing.
    const isQuick = linger === 0 && !pipe.outbox.backlogged && closesCleanly(pipe.socket);
    pipe.setReadAhead(!isQuick);
    this.#dropInput();
    (isQuick ? pipe.outbox.flush() : pipe.outbox.end()).then(() => {
      if (linger === 0 || pipe.ended) return pipe.close();
      this.#phase = "lingering";
      this.#deadline.startSteady(this.shuttingDown ? LINGER_AT_SHUTDOWN : linger);
    }, () => pipe.close());
  }

  #reset(): void {
    this.#pipe.socket.reset?.();
    this.#pipe.close();
  }

  #dropInput(): void {
    const pipe = this.#pipe;
    pipe.inbox.clear();
    if (pipe.ended && this.#phase === "lingering") pipe.close();
    else pipe.refill();
  }
}
