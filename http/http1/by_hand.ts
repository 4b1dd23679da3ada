// The halves of a carrier, for readers and writers that a program makes on an HttpConnection. No session drives them.
import { captureContext } from "../../internal/host/context.ts";
import { DONE, ignore } from "../../internal/promises.ts";
import { switchesProtocol } from "../message/body_length.ts";
import type { Inlet, RequestHead, ResponseSink, Sink } from "../message/carrier.ts";
import type { HttpHeader, RequestHeader, ResponseHeader } from "../message/header.ts";
import { Http1Body } from "./_body.ts";
import { framingOf, protocolOf } from "./_framing.ts";
import { Http1RequestSink } from "./_request_sink.ts";
import { Http1ResponseSink } from "./_response_sink.ts";
import { type HttpConnection, stateOf } from "./connection.ts";

/** Throws at once if the body's framing is in doubt. */
export function inletOn(connection: HttpConnection, header: HttpHeader, onEnd: (() => void) | undefined): Inlet {
  const state = stateOf(connection);
  const { pipe, parser } = state;
  const context = onEnd && captureContext();
  // A server can still answer a request that is broken; a broken response leaves its connection of no use.
  const onBodyFailure = header.kind === "Request" ? ignore : (reason: unknown) => pipe.close(reason);
  const observer = { onBodyEnd: () => onEnd && context?.run(onEnd), onBodyFailure, onBodyCancel: onBodyFailure };
  const body = new Http1Body(state, header.kind, framingOf(header, state.requestMethod), observer);
  if (onEnd !== undefined && body.ended) DONE.then(onEnd);
  if (header.kind === "Request") state.noteRequestRead(header, !body.ended);
  return { socket: pipe.socket, protocol: protocolOf(header), limits: parser.limits, body };
}

export function requestSinkOn(connection: HttpConnection): Sink<RequestHead> {
  return new Http1RequestSink(stateOf(connection));
}

export function responseSinkOn(connection: HttpConnection, request: RequestHeader): ResponseSink {
  return new Http1ResponseSink(stateOf(connection), request);
}

/** Gives a way to ask for the signal that aborts when the peer's side of `connection` ends. */
export function departureOn(connection: HttpConnection): () => AbortSignal {
  const { pipe } = stateOf(connection);
  return () => pipe.departure;
}

/** Whether `header` ends HTTP on `connection`. */
export function switchesOn(connection: HttpConnection, { status }: ResponseHeader): boolean {
  return switchesProtocol(status, stateOf(connection).requestMethod);
}

/** Closes `connection`, unless it has been detached, such that its pending calls reject with `reason`. */
export function closeWith(connection: HttpConnection, reason: unknown): void {
  if (!connection.closed) stateOf(connection).pipe.close(reason);
}
