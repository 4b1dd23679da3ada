import { show } from "../../../internal/show.ts";
import type { ServerRequest } from "../../exchange/server_request.ts";
import { requestFault } from "../../message/fault.ts";
import { escapeHighBytes } from "../../message/percent.ts";
import { parseUrl } from "../../message/url.ts";

/** A target that the standard parser would leave as it is, unless it has a dot segment. */
const PLAIN_TARGET = /^\/[\w.~!$&()*+,;=:@%/?-]*$/;
const DOT_SEGMENT = /\/(?:\.|%2e)/i;

/** Gives requests their URLs, as the standard parser writes them. Most need no parser: they have the last one's host. */
export class RequestUrls {
  #host: string | undefined;
  #secure = false;
  #origin = "";

  /** The scheme is the connection's, whatever an absolute target claims. */
  of({ url: target, fields, secure }: ServerRequest): string {
    const isAbsolute = target[0] !== "/" && target !== "*";
    const origin = isAbsolute ? schemeOf(secure) : this.#originOf(fields.get("host") || "localhost", secure);
    if (PLAIN_TARGET.test(target) && !DOT_SEGMENT.test(target)) return origin + target;
    const rest = isAbsolute ? target.slice(target.indexOf("://") + "://".length) : target === "*" ? "" : target;
    const url = parseUrl(origin + escapeHighBytes(rest));
    if (url !== undefined && url.username === "" && url.password === "") return url.href;
    throw requestFault(400, "BAD_TARGET", `Cannot make a Request for the target ${show(target)}`);
  }

  #originOf(host: string, secure: boolean): string {
    if (host === this.#host && secure === this.#secure) return this.#origin;
    const url = parseUrl(schemeOf(secure) + host);
    if (url === undefined) {
      throw requestFault(400, "BAD_HOST", `Cannot make a Request for Host ${show(host)}: no URL can have that host`);
    }
    this.#host = host;
    this.#secure = secure;
    return this.#origin = url.origin;
  }
}

function schemeOf(secure: boolean): string {
  return secure ? "https://" : "http://";
}
