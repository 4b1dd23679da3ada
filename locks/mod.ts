/**
 * A fair lock for asynchronous code.
 *
 * @module
 */

export { AsyncLock } from "./async_lock.ts";
