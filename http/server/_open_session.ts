import type { Socket } from "../../transport/types.ts";
import { Http1ServerSession } from "../http1/server_session.ts";
import type { ServerSession, SessionHost } from "../message/session.ts";
import { Pipe } from "../wire/pipe.ts";
import type { ServerSettings } from "./_settings.ts";

/** Starts serving an accepted socket. `host.forget` must get the session that this gives. */
export function openSession(socket: Socket, host: SessionHost, _settings: ServerSettings): ServerSession {
  return new Http1ServerSession(new Pipe(socket), host);
}
