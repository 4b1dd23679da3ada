// Takes over a process's time and watches what netkit holds, so that a run needs no real waiting and a leak shows.
import { createHash } from "node:crypto";
import process from "node:process";
import zlib from "node:zlib";
import { AsyncLock } from "../../mod.ts";

/** Far longer than any time that netkit takes by itself, such as a server's lingering close. */
const HORIZON = 20_000;
const realImmediate = globalThis.setImmediate;

export class World {
  #now = Date.UTC(2030, 0);
  #timers = new Set();
  #alarms = new Set();
  /** Work that is under way outside the microtask queue. Time stands still until it is done. */
  #busy = new Set();
  #locks = new Set();
  #decoders = new Set();
  #listeners = new Set();
  #complaints = [];

  /** Changes globals for good, so it needs a process of its own. */
  constructor() {
    this.#takeOverTime();
    this.#watchLocks();
    this.#watchDecoders();
    // The real one answers from another thread, at a moment that differs from run to run.
    crypto.subtle.digest = (_name, data) => Promise.resolve(createHash("sha1").update(data).digest());
    process.on("unhandledRejection", (error) => this.complain(`unhandled rejection: ${error}`));
    console.error = (error) => this.complain(`logged as the program's fault: ${error}`);
  }

  complain(problem) {
    this.#complaints.push(problem);
  }

  /** Calls `action` in `ms`, once everything else has come to rest. */
  after(ms, action) {
    this.#alarms.add({ at: this.#now + ms, action });
  }

  /** A controller whose signal counts its listeners. */
  controller() {
    const controller = new AbortController();
    const { signal } = controller;
    const listeners = new Set();
    this.#listeners.add(listeners);
    for (const [method, change] of [["addEventListener", "add"], ["removeEventListener", "delete"]]) {
      signal[method] = (type, listener, options) => {
        listeners[change](listener);
        AbortSignal.prototype[method].call(signal, type, listener, options);
      };
    }
    return controller;
  }

  /** Lets time pass until `isDone()` and nothing waits in `after`, and no further. Gives `false` if that never comes. */
  async runUntil(isDone) {
    for (const end = this.#now + HORIZON;;) {
      do await new Promise((resolve) => realImmediate(resolve)); while (this.#busy.size > 0);
      if (this.#alarms.size === 0 && isDone()) return true;
      const [next] = [...this.#alarms, ...this.#timers].sort((a, b) => a.at - b.at);
      if (next === undefined || next.at > end) return false;
      this.#now = next.at;
      if (!this.#alarms.delete(next)) next.at += next.period;
      next.action();
    }
  }

  /** Gives what went wrong since the last call, and whatever is still held. */
  audit() {
    const held = {
      timer: this.#timers.size > 0,
      lock: [...this.#locks].some((lock) => lock.isLocked),
      decoder: [...this.#decoders].some((engine) => !engine.destroyed),
      "listener on a signal": [...this.#listeners].some((listeners) => listeners.size > 0),
    };
    for (const set of [this.#alarms, this.#locks, this.#decoders, this.#listeners]) set.clear();
    return [...this.#complaints.splice(0), ...Object.keys(held).filter((it) => held[it]).map((it) => `leaked ${it}`)];
  }

  /** Runs the timers out, so that those that one run has leaked are not blamed on the next. */
  async recover() {
    while (this.#timers.size > 0 && this.#now < Date.UTC(2031, 0)) {
      const timers = [...this.#timers];
      for (let tick = 0; tick < 1000; tick++) timers.forEach((timer) => this.#timers.has(timer) && timer.action());
      this.#now += 86_400_000;
      await this.runUntil(() => true);
    }
    this.#timers.clear();
    this.audit();
  }

  #takeOverTime() {
    Date.now = () => this.#now;
    performance.now = () => this.#now;
    // Under their real names, netkit takes these for the runtime's own and runs as it does in production.
    const setInterval = (action, period) => {
      const timer = { at: this.#now + period, period, action, unref() {} };
      this.#timers.add(timer);
      return timer;
    };
    globalThis.clearInterval = (timer) => this.#timers.delete(timer);
    const setImmediate = (action, ...args) => {
      const done = this.#beginWork();
      return realImmediate(() => (done(), action(...args)));
    };
    Object.assign(globalThis, { setInterval, setImmediate });
  }

  #beginWork() {
    const work = {};
    this.#busy.add(work);
    // What follows from the work may take another turn to show.
    return () => realImmediate(() => this.#busy.delete(work));
  }

  #watchLocks() {
    const locks = this.#locks;
    for (const name of ["acquire", "tryAcquire", "run"]) {
      const original = AsyncLock.prototype[name];
      AsyncLock.prototype[name] = function (...args) {
        locks.add(this);
        return original.apply(this, args);
      };
    }
  }

  #watchDecoders() {
    const createInflateRaw = (options) => {
      const engine = zlib.createInflateRaw(options);
      const write = engine.write.bind(engine);
      engine.write = (bytes, callback) => {
        const done = this.#beginWork();
        engine.once("close", done);
        return write(bytes, () => (engine.off("close", done), done(), callback()));
      };
      this.#decoders.add(engine);
      return engine;
    };
    const watched = { crc32: zlib.crc32, createInflateRaw };
    const original = process.getBuiltinModule.bind(process);
    process.getBuiltinModule = (name) => name === "node:zlib" ? watched : original(name);
  }
}
