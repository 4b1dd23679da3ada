// One exchange under one fault, and everything that must hold afterwards.
import { AsyncHttpClient, OsError, ReadAbortedError, serve, TimeoutError, WriteAbortedError } from "../../mod.ts";
import { answer, ask, Unfinished } from "./exchanges.ts";
import { Network } from "./network.ts";

const SHORT_LIMIT = 8;
const LONG_LIMIT = 3_600_000;
/** No fault changes a byte, so a `ProtocolError` would be as wrong as a `TypeError`. */
const EXPECTED_ERRORS = [ReadAbortedError, WriteAbortedError, OsError, Unfinished];
const ABORT_REASON = new Error("The caller gave up");

export class Run {
  servers = [];
  calls = [];
  /** The request bodies that have been started and not finished or released. */
  sources = 0;
  #exchange;
  #fault;
  #client;
  #controller;
  #serverSignal;
  #onAbort = [];
  #aborted = false;
  #serversClosed = false;
  #pending = { call: 0, handler: 0, close: 0 };
  #posted = new Set();

  /** With no `trap`, which is `{ fault, direction, offset }`, nothing goes wrong. */
  constructor(world, exchange, bufferSize, trap) {
    this.world = world;
    this.#exchange = exchange;
    this.#fault = trap?.fault ?? { losses: "none" };
    const strike = (relay) => trap.fault.strike(this, relay, trap.direction);
    this.network = new Network(bufferSize, trap && { ...trap, strike });
    const timeout = this.limit("stall");
    this.clientOptions = { transport: this.network.client, userAgent: "", timeout, connectTimeout: LONG_LIMIT };
    this.#client = new AsyncHttpClient({
      ...this.clientOptions,
      decompress: false,
      maxConnections: 1,
      ...exchange.options,
    });
    this.#controller = world.controller();
    this.#serverSignal = world.controller().signal;
  }

  /** Gives the problems, of which there should be none. */
  async perform() {
    const { world, network } = this;
    const isFaulty = this.#fault.strike !== undefined;
    await this.#startServers();
    for (const call of this.#exchange.calls(this)) this.calls.push(this.#start(call));
    if (await world.runUntil(() => this.#pending.call === 0)) {
      network.stopWatching();
      this.#checkLosses();
      if (isFaulty && !network.struck) world.complain("the fault never struck");
      if (isFaulty) await this.#checkClientStillWorks();
      if (network.open("client") > 1) world.complain("leaked socket: the client holds more than its pool");
    } else world.complain("hang: a call");

    // The servers have to notice by themselves that the client has gone.
    this.#client.close();
    await world.runUntil(() => network.open("server") === 0 && this.#pending.handler === 0);
    for (const side of ["client", "server"]) if (network.open(side) > 0) world.complain(`leaked socket: ${side}`);
    if (this.#pending.handler > 0) world.complain("hang: a handler");
    if (this.servers.some((server) => server.connections > 0)) world.complain("leaked slot of a server");
    this.closeServers();
    await world.runUntil(() => true);
    if (this.#pending.close > 0) world.complain("hang: server.close()");
    if (this.sources > 0) world.complain("leaked source of a request body");
    return world.audit();
  }

  limit(name) {
    return this.#fault.limits?.includes(name) ? SHORT_LIMIT : LONG_LIMIT;
  }

  async serve(port, handle) {
    const limit = this.limit("stall");
    const timeouts = { header: limit, body: limit, write: limit, keepAlive: limit };
    const http2 = port === 80 && this.#exchange.options?.http2 !== undefined;
    const options = { port, http2, timeouts, transport: this.network.server, signal: this.#serverSignal };
    this.servers.push(await serve(options, (req, res) => this.watchHandler(handle(req, res, this))));
  }

  watchHandler(promise) {
    this.#track("handler", promise).catch((error) => this.checkError(error));
    return promise;
  }

  checkError(error) {
    const mayTimeOut = this.#fault.limits !== undefined;
    if (EXPECTED_ERRORS.some((type) => error instanceof type) || (mayTimeOut && error instanceof TimeoutError)) return;
    const kind = error?.name === "AssertionError" ? "wrong result" : "unexpected error";
    this.world.complain(`${kind}: ${error}`);
  }

  /** For a call that neither the signal nor `client.close()` reaches. Its error is then its own. */
  onAbort(action) {
    this.#onAbort.push(action);
    if (this.#aborted) action();
  }

  abort() {
    this.#controller.abort(ABORT_REASON);
    this.#abortTheRest();
  }

  closeClient() {
    this.#client.close();
    this.#abortTheRest();
  }

  closeServers(options) {
    this.#serversClosed = true;
    for (const server of this.servers) this.#track("close", server.close(options));
  }

  #abortTheRest() {
    this.#aborted = true;
    for (const action of this.#onAbort) action();
  }

  async #startServers() {
    await this.serve(80, (req, res) => {
      if (req.method === "POST" && this.#posted.has(req.url)) this.world.complain("a POST was sent twice");
      this.#posted.add(req.url);
      return (req.url === "/after" ? answer : this.#exchange.handle ?? answer)(req, res, this);
    });
    await this.#exchange.setUp?.(this);
  }

  async #track(what, promise) {
    this.#pending[what]++;
    try {
      await promise;
    } finally {
      this.#pending[what]--;
    }
  }

  #start(perform, signalled = !perform.unsignalled) {
    const call = { signalled, ended: false, error: undefined };
    this.#track("call", perform(this.#client, signalled ? this.#controller.signal : undefined))
      .catch((error) => call.error = error ?? "nothing").then(() => call.ended = true);
    return call;
  }

  #checkLosses() {
    const { losses, code } = this.#fault;
    const lost = this.calls.filter((call) => call.error !== undefined);
    for (const { error, signalled } of lost) {
      if (error === ABORT_REASON && signalled) continue;
      this.checkError(error);
      const isOwn = this.#onAbort.length > 0;
      const isWrong = losses === "signalled" || (code !== undefined && error.code !== code);
      if (losses === "none" || (isWrong && !isOwn)) this.world.complain(`a call failed needlessly: ${error}`);
    }
    const most = this.#exchange.shares ? Infinity : 1;
    if (losses === "one" && lost.length > most) this.world.complain("one fault failed several calls");
  }

  /** The pool has one slot, so this hangs if that has leaked, and goes wrong if a spoilt connection was kept. */
  async #checkClientStillWorks() {
    if (this.#serversClosed) await this.#startServers();
    const attempt = async () => {
      const call = this.#start(ask("GET", "after", {}, this.#exchange.origin), false);
      if (!await this.world.runUntil(() => call.ended)) this.world.complain("leaked pool slot: the next call hangs");
      return call.error;
    };
    let error = await attempt();
    // A connection that stalled after its last byte looks sound until it is used.
    if (error instanceof TimeoutError && this.#fault.limits?.includes("stall")) error = await attempt();
    if (error !== undefined) this.world.complain(`the next call failed: ${error}`);
  }
}
