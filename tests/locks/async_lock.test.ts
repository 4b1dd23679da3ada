import assert from "node:assert/strict";
import { test } from "node:test";
import { AsyncLock } from "../../locks/mod.ts";

/** A controller whose signal keeps its current listeners in `listeners`. */
function watchedController() {
  const controller = new AbortController();
  const { signal } = controller;
  const listeners = new Set();
  for (const [method, change] of [["addEventListener", "add"], ["removeEventListener", "delete"]]) {
    const original = signal[method].bind(signal);
    signal[method] = (type, listener) => (listeners[change](listener), original(type, listener));
  }
  return { signal, listeners, abort: (reason) => controller.abort(reason) };
}

test("holders run one at a time, in the order they asked", async () => {
  const lock = new AsyncLock();
  const steps = [];
  await Promise.all([3, 0, 1].map((delay) =>
    lock.run(async () => {
      steps.push(delay);
      await new Promise((resolve) => setTimeout(resolve, delay));
      steps.push(delay);
    })
  ));
  assert.deepEqual([steps, lock.isLocked], [[3, 3, 0, 0, 1, 1], false]);
});

test("tryAcquire cannot jump the queue", async () => {
  const lock = new AsyncLock();
  assert.deepEqual([lock.tryAcquire(), lock.tryAcquire()], [true, false]);
  const waiting = lock.acquire();
  lock.release();
  assert.equal(lock.tryAcquire(), false);
  await waiting;
  lock.release();
  assert.equal(lock.isLocked, false);
});

test("releasing a free lock throws", () => {
  assert.throws(() => new AsyncLock().release(), { name: "ValueError", code: "NOT_LOCKED" });
});

test("run gives the function's result or error, and releases either way", async () => {
  const lock = new AsyncLock();
  await assert.rejects(lock.run(() => JSON.parse("{")), SyntaxError);
  await assert.rejects(lock.run(() => Promise.reject(new RangeError())), RangeError);
  assert.deepEqual([await lock.run(() => 7), lock.isLocked], [7, false]);
});

test("an aborted or false signal is refused without taking a free lock", async () => {
  const lock = new AsyncLock();
  await assert.rejects(lock.acquire({ signal: AbortSignal.abort("late") }), (reason) => reason === "late");
  await assert.rejects(lock.acquire({ signal: new AbortController() }), { code: "BAD_SIGNAL" });
  assert.equal(lock.isLocked, false);
});

test("any set of waiters can abort, and the rest keep their order", async () => {
  for (let mask = 0; mask < 16; mask++) {
    const lock = new AsyncLock();
    lock.tryAcquire();
    const ran = [];
    const controllers = Array.from({ length: 4 }, watchedController);
    const runs = controllers.map(({ signal }, i) => lock.run(() => void ran.push(i), { signal }).catch((e) => e));
    const aborts = (i) => (mask >> i & 1) === 1;
    controllers.forEach(({ abort }, i) => aborts(i) && abort(i));
    const last = lock.run(() => ran.push(4));
    lock.release();
    assert.deepEqual(await Promise.all(runs), [0, 1, 2, 3].map((i) => aborts(i) ? i : undefined));
    await last;
    assert.deepEqual(ran, [0, 1, 2, 3, 4].filter((i) => !aborts(i)));
    assert.deepEqual(controllers.map(({ listeners }) => listeners.size), [0, 0, 0, 0]);
  }
});

test("waiters on one signal share one listener, which leaves with the last of them", async () => {
  for (const outcome of ["fulfilled", "rejected"]) {
    const lock = new AsyncLock();
    const { signal, listeners, abort } = watchedController();
    lock.tryAcquire();
    const runs = Array.from({ length: 1000 }, () => lock.run(() => {}, { signal }));
    assert.equal(listeners.size, 1);
    if (outcome === "rejected") abort();
    lock.release();
    assert.ok((await Promise.allSettled(runs)).every(({ status }) => status === outcome));
    assert.deepEqual([listeners.size, lock.isLocked], [0, false]);
  }
});

test("aborting after the hand-over leaves the lock with its holder", async () => {
  const [lock, controller] = [new AsyncLock(), new AbortController()];
  lock.tryAcquire();
  const waiting = lock.acquire({ signal: controller.signal });
  lock.release();
  controller.abort();
  await waiting;
  assert.equal(lock.isLocked, true);
});

test("a release from an earlier abort listener skips the aborted waiter", async () => {
  const [lock, controller] = [new AsyncLock(), new AbortController()];
  lock.tryAcquire();
  controller.signal.addEventListener("abort", () => lock.release());
  const waiting = lock.acquire({ signal: controller.signal });
  controller.abort();
  await assert.rejects(waiting, { name: "AbortError" });
  assert.equal(lock.isLocked, false);
});
