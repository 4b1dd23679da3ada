// Which version an accepted socket speaks: under TLS the one that ALPN chose, and otherwise HTTP/2 if it starts with
// that version's preface (RFC 9113, section 3).
import { concat } from "../../internal/bytes.ts";
import { Countdown, NEVER } from "../../internal/clock.ts";
import type { Socket } from "../../transport/types.ts";
import { Http1ServerSession } from "../http1/server_session.ts";
import { Http2ServerSession, PREFACE } from "../http2/server_session.ts";
import type { ServerSession, ServerSessionOwner } from "../message/server_session.ts";
import { Pipe, type PipeListener } from "../wire/pipe.ts";
import type { ServerSettings } from "./_settings.ts";

/** The preface up to here is no request line that HTTP/1 would serve. */
const TELLING_BYTES = 12;
/** At shutdown, first bytes that are already on their way get this many ms to arrive. */
const SILENCE_AT_SHUTDOWN = 50;

/** Starts serving an accepted socket. `host.forget` must get the session that this gives. */
export function openSession(socket: Socket, host: ServerSessionOwner, { http2 }: ServerSettings): ServerSession {
  const pipe = new Pipe(socket);
  return http2 === undefined ? new Http1ServerSession(pipe, host) : new EitherSession(pipe, host, http2.maxStreams);
}

/** Waits for the first bytes, by when any handshake is done, and then stands for the session that they call for. */
class EitherSession implements ServerSession, PipeListener {
  readonly #pipe: Pipe;
  readonly #host: ServerSessionOwner;
  readonly #maxStreams: number;
  readonly #acceptedAt = performance.now();
  readonly #deadline = new Countdown(() => this.#pipe.close());
  #chosen: ServerSession | undefined;
  #isShuttingDown = false;

  constructor(pipe: Pipe, host: ServerSessionOwner, maxStreams: number) {
    this.#pipe = pipe;
    this.#host = host;
    this.#maxStreams = maxStreams;
    pipe.drive(this);
    pipe.setReadAhead(true);
    pipe.refill();
    this.#deadline.start(host.timeouts.header);
  }

  shutDown(): void {
    this.#isShuttingDown = true;
    if (this.#chosen !== undefined) this.#chosen.shutDown();
    else this.#deadline.startSteady(SILENCE_AT_SHUTDOWN);
  }

  cutOff(): void {
    if (this.#chosen !== undefined) this.#chosen.cutOff();
    else this.#pipe.close();
  }

  onInput(): void {
    const { socket, ended } = this.#pipe;
    // An adapter that does not tell what ALPN chose is treated like a plain socket.
    const isHttp2 = socket.secure && "alpn" in socket ? socket.alpn === "h2" : this.#startsWithPreface();
    if (isHttp2 === undefined && !ended) return;
    const limit = this.#host.timeouts.header;
    this.#choose(
      isHttp2 === true,
      limit === NEVER ? NEVER : Math.max(0, limit - (performance.now() - this.#acceptedAt)),
    );
  }

  onWriteFailure(): void {}

  onClose(): void {
    this.#deadline.stop();
    this.#host.forget(this);
  }

  /** Gives nothing if it is too soon to tell. */
  #startsWithPreface(): boolean | undefined {
    const { inbox } = this.#pipe;
    if (inbox.queued > 0) inbox.push(concat(inbox.data(Infinity)!, inbox.data(Infinity)!));
    const start = inbox.piece.subarray(0, TELLING_BYTES);
    if (start.some((byte, i) => byte !== PREFACE.charCodeAt(i))) return false;
    return start.length === TELLING_BYTES ? true : undefined;
  }

  #choose(isHttp2: boolean, headerTime: number): void {
    const outer = this.#host;
    const host: ServerSessionOwner = {
      limits: outer.limits,
      timeouts: outer.timeouts,
      serve: (carrier, header) => outer.serve(carrier, header),
      reportRefusal: (error, isPeersFault) => outer.reportRefusal(error, isPeersFault),
      forget: () => outer.forget(this),
    };
    const wasShuttingDown = this.#isShuttingDown;
    this.#deadline.stop();
    const session = this.#chosen = isHttp2
      ? new Http2ServerSession(this.#pipe, host, this.#maxStreams, headerTime)
      : new Http1ServerSession(this.#pipe, host, headerTime);
    // HTTP/1 must know before it answers, and HTTP/2 refuses what it reads afterwards.
    if (wasShuttingDown && !isHttp2) session.shutDown();
    session.onInput();
    if (wasShuttingDown && isHttp2) session.shutDown();
  }
}
