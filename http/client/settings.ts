import { ValueError } from "../../errors.ts";
import { badOption, checkCount, checkFlag, checkObject, refuseForeignOptions } from "../../internal/checks.ts";
import { checkDuration, NEVER } from "../../internal/clock.ts";
import { checkLocalAddress, checkLookup } from "../../transport/options.ts";
import type { Lookup, Transport } from "../../transport/types.ts";
import type { CookieJar } from "../cookie/jar.ts";
import { knownJars } from "../cookie/known_jars.ts";
import { checkCodings, DEFAULT_CODINGS } from "../exchange/decoding.ts";
import { type Limits, resolveLimits } from "../message/limits.ts";
import { isLineText } from "../message/syntax.ts";
import { type ProxyChooser, proxyChooser } from "./_proxy.ts";
import { checkLogin } from "./login/option.ts";
import {
  type ClientOptions,
  type ContentCoding,
  defUserAgent,
  type Login,
  type ProgressCallback,
  type RequestOptions,
} from "./options.ts";
import { type RetryPolicy, retryPolicy } from "./retry/option.ts";
import { type TlsSettings, tlsSettings } from "./tls_settings.ts";

/** A client's options, or a request's, checked and with nothing left to default. */
export interface Settings {
  readonly userAgent: string;
  readonly maxRedirects: number;
  readonly timeout: number;
  readonly connectTimeout: number;
  readonly proxy: ProxyChooser | undefined;
  readonly tls: TlsSettings;
  readonly cookies: CookieJar | undefined;
  readonly login: Login | undefined;
  readonly retry: RetryPolicy | undefined;
  readonly onRequest: NonNullable<ClientOptions["onRequest"]> | undefined;
  readonly onResponse: NonNullable<ClientOptions["onResponse"]> | undefined;
  readonly decompress: boolean;
  readonly codings: readonly ContentCoding[];
  readonly lenient: boolean;
  readonly http2: boolean | "prior-knowledge";
  readonly maxConnections: number;
  readonly limits: Limits;
  readonly onProgressChanged: ProgressCallback | undefined;
  readonly socketPath: string | undefined;
  readonly lookup: Lookup | undefined;
  readonly localAddress: string | undefined;
  readonly transport: Pick<Transport, "connect"> | undefined;
}

/** Options of `fetch` and `node:http`, and what does their work here. */
export const FOREIGN_CLIENT_OPTIONS = {
  redirect: "maxRedirects, or client.fetch",
  agent: "proxy, tls or maxConnections",
  dispatcher: "proxy, tls or maxConnections",
  auth: "login, credentials in the URL, or an Authorization field",
  ca: "tls.ca",
  cert: "tls.cert",
  key: "tls.key",
  rejectUnauthorized: "tls.ca or tls.insecure",
} as const;

/** The value for `Accept-Encoding`. */
export function acceptedCodings({ codings }: Settings): string {
  return codings === DEFAULT_CODINGS ? "gzip, deflate, br" : codings.join(", ") || "identity";
}

export function defaultSettings(): Settings {
  return {
    userAgent: defUserAgent,
    maxRedirects: 5,
    timeout: NEVER,
    connectTimeout: 30_000,
    proxy: undefined,
    tls: tlsSettings({}),
    cookies: undefined,
    login: undefined,
    retry: undefined,
    onRequest: undefined,
    onResponse: undefined,
    decompress: true,
    codings: DEFAULT_CODINGS,
    lenient: false,
    http2: false,
    maxConnections: Infinity,
    limits: resolveLimits(undefined),
    onProgressChanged: undefined,
    socketPath: undefined,
    lookup: undefined,
    localAddress: undefined,
    transport: undefined,
  };
}

/** The default of a call that was given no options. */
export const NO_OPTIONS: RequestOptions = {};

/** Lays `options` over `base`. */
export function overrideSettings(base: Settings, options: ClientOptions): Settings {
  if (options === NO_OPTIONS) return base;
  checkObject("options", options);
  refuseForeignOptions(options, FOREIGN_CLIENT_OPTIONS);
  return {
    userAgent: override(base.userAgent, options.userAgent, checkUserAgent),
    maxRedirects: override(base.maxRedirects, options.maxRedirects, (count) => checkCount("maxRedirects", count)),
    timeout: override(base.timeout, options.timeout, (ms) => checkDuration("timeout", ms)),
    connectTimeout: override(base.connectTimeout, options.connectTimeout, (ms) => checkDuration("connectTimeout", ms)),
    proxy: override(base.proxy, options.proxy, (proxy) => proxy ? proxyChooser(proxy) : undefined),
    tls: override(base.tls, options.tls, tlsSettings),
    cookies: override(base.cookies, options.cookies, checkJar),
    login: override(base.login, options.login, checkLogin),
    retry: override(base.retry, options.retry, retryPolicy),
    onRequest: override(base.onRequest, options.onRequest, (hook) => checkCallback("onRequest", hook)),
    onResponse: override(base.onResponse, options.onResponse, (hook) => checkCallback("onResponse", hook)),
    decompress: override(base.decompress, options.decompress, (flag) => checkFlag("decompress", flag)),
    codings: override(base.codings, options.codings, checkCodings),
    lenient: override(base.lenient, options.lenient, (flag) => checkFlag("lenient", flag)),
    http2: override(base.http2, options.http2, checkHttp2),
    maxConnections: override(base.maxConnections, options.maxConnections, (n) => checkCount("maxConnections", n, 1)),
    limits: override(base.limits, options.limits, resolveLimits),
    onProgressChanged: override(base.onProgressChanged, options.onProgressChanged, checkProgressCallback),
    socketPath: options.socketPath ?? base.socketPath,
    lookup: override(base.lookup, options.lookup, (lookup) => lookup === null ? undefined : checkLookup(lookup)),
    localAddress: override(
      base.localAddress,
      options.localAddress,
      (ip) => ip === null ? undefined : checkLocalAddress(ip),
    ),
    transport: override(base.transport, options.transport, checkTransport),
  };
}

function override<Given, T>(base: T, given: Given | undefined, check: (given: Given) => T): T {
  return given === undefined ? base : check(given);
}

export function checkProgressCallback(callback: ProgressCallback | null | undefined): ProgressCallback | undefined {
  return checkCallback("a progress callback", callback);
}

function checkCallback<Callback>(name: string, callback: Callback | null | undefined): Callback | undefined {
  if (callback === null || callback === undefined || typeof callback === "function") return callback ?? undefined;
  throw badOption(name, callback, "a function");
}

function checkUserAgent(userAgent: string): string {
  if (userAgent === null || isLineText(userAgent)) return userAgent ?? "";
  throw badOption("userAgent", userAgent, "text with no line break, NUL or character past U+00FF");
}

function checkHttp2(http2: Settings["http2"]): Settings["http2"] {
  if (typeof http2 === "boolean" || http2 === "prior-knowledge") return http2;
  throw badOption("http2", http2, 'true, false or "prior-knowledge"');
}

function checkJar(jar: CookieJar | null): CookieJar | undefined {
  if (jar === null || knownJars.has(jar)) return jar ?? undefined;
  // The value is likely a cookie, which does not belong in a message.
  throw new ValueError("BAD_OPTION", `Cannot use a value of type ${typeof jar} as cookies: expected a new CookieJar()`);
}

function checkTransport(transport: Pick<Transport, "connect">): Pick<Transport, "connect"> {
  if (typeof transport?.connect === "function") return transport;
  throw badOption("transport", transport, "an object with a connect method");
}
