import { ProtocolError, ReadAbortedError, TimeoutError } from "../../errors.ts";
import { onAbort } from "../../internal/abort.ts";
import { Countdown } from "../../internal/clock.ts";
import { Deferred } from "../../internal/promises.ts";
import type { MessageObserver } from "../exchange/outgoing_message.ts";
import { OutgoingRequest } from "../exchange/outgoing_request.ts";
import { bindResponse, bodyOf, ClientResponse } from "../exchange/reader.ts";
import { idleTimeAfter } from "../http1/_keep_alive.ts";
import type { BodyObserver, IncomingBody } from "../http1/body.ts";
import type { Link } from "../http1/client_session.ts";
import { CHUNKED, switchesProtocol, UNTIL_CLOSE } from "../http1/framing.ts";
import type { HeaderFields } from "../message/fields.ts";
import type { ResponseHeader } from "../message/header.ts";
import { listHas } from "../message/syntax.ts";
import type { Channel, ChannelListener } from "../wire/pipe.ts";
import { countInterim } from "./_interim.ts";
import { Upload } from "./_upload.ts";
import type { Call } from "./call.ts";

/** Up to this many bytes of a body are taken off the connection, read or not, so that it can be reused. */
const SMALL_BODY = 64 * 1024;
/** How long the small remainder of an abandoned body may take; less when it may well be an endless stream. */
const DRAIN_TIME = 1000;
const DRAIN_TIME_CHUNKED = 100;
/** A server that does not know `Expect` never answers it (RFC 9110, section 10.1.1). */
const CONTINUE_TIME = 1000;
/** A server that refuses an upload and closes makes the write fail before its answer has been read. */
const ANSWER_TIME_AFTER_FAILED_WRITE = 1000;

/** One request and its response on a link. Whatever goes wrong closes the channel, and that fails the call. */
export class Exchange implements ChannelListener, BodyObserver, MessageObserver {
  /** Whether the connection ended before any byte of a response, so that the server may never have seen the request. */
  diedSilently = false;

  readonly #link: Link;
  readonly #channel: Channel;
  readonly #call: Call;
  readonly #message: OutgoingRequest;
  readonly #response = new Deferred<ClientResponse>();
  #header: ResponseHeader | undefined;
  #body: IncomingBody | undefined;
  #upload: Upload | undefined;
  #sending: "awaiting continue" | "body" | "done" | "stopped" = "body";
  #heardBack = false;
  #interims = 0;
  #draining = false;
  #countdown: Countdown | undefined;
  #stopListening: (() => void) | undefined;

  constructor(link: Link, call: Call) {
    this.#link = link;
    this.#channel = link.channel;
    this.#call = call;
    this.#message = new OutgoingRequest(link.channel);
    this.#message.observer = link.exchange = this;
  }

  /** Sends the request, and resolves when the response's header has come. */
  start(target: string, fields: HeaderFields): Promise<ClientResponse> {
    const channel = this.#channel;
    const { method, settings, signal, payload } = this.#call;
    channel.inbox.limits = settings.limits;
    channel.readTimeout = channel.outbox.timeout = settings.timeout;
    channel.readAhead = true;
    this.#stopListening = signal && onAbort(signal, (reason) => channel.close(reason));
    try {
      signal?.throwIfAborted();
      this.#message.writeHead(method, target, fields);
      if (payload !== undefined && payload.length !== 0 && listHas(fields.get("expect"), "100-continue")) {
        this.#sending = "awaiting continue";
        this.#after(CONTINUE_TIME, () => this.#sendBody());
        this.#message.write("");
      } else this.#sendBody();
      channel.refill();
    } catch (error) {
      channel.close(error);
    }
    return this.#response.promise;
  }

  onInput(): void {
    try {
      if (this.#header === undefined) this.#readHeader();
      else if (this.#draining) this.#drain();
      else this.#body?.takeAhead(SMALL_BODY);
    } catch (error) {
      this.#channel.close(error);
    }
  }

  onWriteFailure(error: unknown): void {
    if (error instanceof TimeoutError) return this.#channel.close(this.#stalled("WRITE_TIMEOUT"));
    this.#stopSending();
    if (this.#header !== undefined) return;
    this.#after(ANSWER_TIME_AFTER_FAILED_WRITE, () => {
      this.diedSilently = !this.#heardBack;
      this.#channel.close(error);
    });
  }

  onClose(): void {
    this.#upload?.stop(this.#channel.failure);
    this.#cleanUp();
    if (this.#header === undefined) this.#response.reject(this.#channel.failure);
  }

  onMessageEnd(): void {}

  onMisuse(error: unknown): void {
    this.#channel.close(error);
  }

  onBodyEnd(): void {
    const channel = this.#channel;
    const isClean = this.#sentWhole && channel.inbox.length === 0 && !channel.ended;
    const idleTime = isClean ? idleTimeAfter(this.#call, this.#header as ResponseHeader) : 0;
    if (idleTime === 0) return channel.close();
    this.#cleanUp();
    this.#link.release(idleTime);
  }

  onBodyFailure(error: unknown): void {
    this.#channel.close(error);
  }

  onBodyCancel(): void {
    if (this.#channel.closed) return;
    const framing = this.#body?.decoder.framing;
    if (framing === UNTIL_CLOSE || !this.#sentWhole) return this.#channel.close();
    this.#draining = true;
    this.#after(framing === CHUNKED ? DRAIN_TIME_CHUNKED : DRAIN_TIME, () => this.#channel.close());
    this.#drain();
  }

  onUpgrade(): void {
    this.#cleanUp();
    this.#link.leave();
  }

  get #sentWhole(): boolean {
    const message = this.#message;
    const { outbox } = this.#channel;
    return (message.ended || message.written === message.framing) && outbox.size === 0 && !outbox.closed;
  }

  #sendBody(): void {
    const { payload, onUploadProgress, omitted } = this.#call;
    this.#countdown?.stop();
    this.#sending = "body";
    if (payload !== undefined && (typeof payload.content === "function" || onUploadProgress !== undefined)) {
      this.#upload = new Upload(this.#message, payload, onUploadProgress, {
        onSent: () => this.#onSent(),
        onError: (error) => this.#channel.close(error),
      });
      // The source's first step, or the first write, may have ended the exchange already.
      if (this.#channel.closed) this.#upload.stop(this.#channel.failure);
      return;
    }
    if (payload === undefined && omitted?.has("content-length")) this.#message.framing ??= 0;
    // A new connection is written to before it is read from, which a socket of the user's may count on.
    if (this.#link.reused) this.#channel.outbox.uncorkSoon();
    this.#message.end(payload?.content as string | Uint8Array | undefined, undefined);
    this.#onSent();
  }

  /** Only now does the wait for an answer count as a stall: until now it was a wait for the caller's data. */
  #onSent(): void {
    if (this.#sending !== "body") return;
    this.#sending = "done";
    if (this.#header === undefined) this.#channel.expectInput();
  }

  #stopSending(): void {
    this.#sending = "stopped";
    this.#countdown?.stop();
    this.#upload?.stop(undefined);
    this.#channel.outbox.close();
  }

  #readHeader(): void {
    const channel = this.#channel;
    this.#heardBack ||= channel.inbox.length > 0;
    for (let header; (header = channel.inbox.header("Response"));) {
      if (header.status >= 200 || header.status === 101) return this.#deliver(header);
      this.#interims = countInterim(this.#interims);
      if (header.status === 100 && this.#sending === "awaiting continue") this.#sendBody();
    }
    if (channel.ended) throw this.#noResponse(channel.failure);
    if (this.#sending === "done" || this.#sending === "stopped") channel.expectInput();
  }

  #noResponse(cause: unknown): unknown {
    // While a body held in memory goes out, both clocks run, and either may end first.
    if (cause instanceof TimeoutError) {
      return this.#stalled(this.#channel.outbox.size > 0 ? "WRITE_TIMEOUT" : cause.code);
    }
    if (!(cause instanceof ReadAbortedError)) return cause;
    this.diedSilently = !this.#heardBack;
    const hint = this.#link.reused || this.#call.location.origin.secure ? "" : "; if that port speaks TLS, use https";
    const when = this.#heardBack ? "in the middle of its header" : `without one${hint}`;
    const message = `Cannot get a response from ${this.#call.location.origin.href}: the connection ended ${when}`;
    return new ReadAbortedError(cause.code, message, { cause: cause.cause });
  }

  #stalled(code: string): TimeoutError {
    const { location, settings } = this.#call;
    const stall = `it ${code === "WRITE_TIMEOUT" ? "took" : "sent"} nothing for ${settings.timeout} ms (timeout)`;
    return new TimeoutError(code, `Cannot get a response from ${location.origin.href}: ${stall}`);
  }

  #deliver(header: ResponseHeader): void {
    const channel = this.#channel;
    const { method, fields, location, signal } = this.#call;
    if (header.status === 101 && !fields.has("upgrade")) {
      throw new ProtocolError("UNEXPECTED_UPGRADE", "Cannot accept 101 Switching Protocols: no upgrade was asked for");
    }
    const response = new ClientResponse(this.#link.connection, header);
    const reader = bodyOf(response);
    bindResponse(response, location.href, this);
    reader.signal = signal;
    this.#header = header;
    this.#response.resolve(response);
    if (this.#sending === "stopped") this.#countdown?.stop();
    // From here on, a write may be stalled only because the caller is not reading.
    channel.outbox.stopClock();
    if (switchesProtocol(header.status, method)) {
      channel.readAhead = false;
      return this.#countdown?.stop();
    }
    // A success may be the start of a two-way stream, so its upload goes on until the response ends.
    if (header.status >= 300 && !this.#sentWhole) this.#stopSending();
    const body = this.#body = reader.wire;
    body.observer = this;
    if (body.ended) return this.onBodyEnd();
    body.takeAhead(SMALL_BODY);
  }

  #drain(): void {
    const body = this.#body as IncomingBody;
    body.skip();
    if (!body.decoder.done && body.skipped + body.decoder.remaining > SMALL_BODY) this.#channel.close();
  }

  #after(limit: number, action: () => void): void {
    this.#countdown?.stop();
    this.#countdown = new Countdown(() => {
      try {
        action();
      } catch (error) {
        this.#channel.close(error);
      }
    });
    this.#countdown.start(limit);
  }

  #cleanUp(): void {
    this.#stopListening?.();
    this.#countdown?.stop();
    this.#upload?.stop(undefined);
  }
}
