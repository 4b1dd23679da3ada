// The file operations that serving files needs. Whatever may wait for a disk runs off the event loop.

import type * as NodeFs from "node:fs";
import { OsError } from "../../errors.ts";
import { osError } from "./files.ts";
import { currentRuntime } from "./runtime.ts";

let loaded: typeof NodeFs | undefined;
const fs = () => loaded ??= process.getBuiltinModule("node:fs");
const separator = () => process.platform === "win32" ? "\\" : "/";

/** The failures that only mean that no file has such a name. EMLINK is how FreeBSD refuses a link. */
const MISSING = ["ENOENT", "ENOTDIR", "ENAMETOOLONG", "ELOOP", "EMLINK", "ENXIO", "EINVAL"];
/** On Windows: a drive or a data stream, an ending that the system drops, and the short alias of a long name. */
const WINDOWS_ALIAS = /:|[. ]$|^[^.]{1,6}~\d+(?:\.[^.]{1,3})?$/;

const resolving = /* @__PURE__ */ new Map<string, Promise<string | undefined>>();

/** What has a name: a regular file, now open; a folder; or nothing that could be served. */
export type Found = OpenFile | "folder" | undefined;

/** A regular file that is open for reading. Its size and time are those of the moment when it was opened. */
export class OpenFile {
  readonly size: number;
  /** In whole ms, which is all that Deno tells. */
  readonly modified: number;
  readonly #path: string;
  readonly #descriptor: number;
  #reading = false;
  #closed = false;

  constructor(path: string, descriptor: number, { size, mtimeMs }: { size: number; mtimeMs: number }) {
    this.size = size;
    this.modified = Math.floor(mtimeMs);
    this.#path = path;
    this.#descriptor = descriptor;
  }

  /** Fills `dest` with the bytes from `position` on, or rejects. Await each call before the next. */
  async read(dest: Uint8Array, position: number): Promise<void> {
    for (let filled = 0; filled < dest.length;) {
      if (this.#closed) throw this.#failure("EBADF", "it has been closed");
      const count = await this.#readSome(dest, filled, position + filled);
      if (count === 0) throw this.#failure("EIO", `it has shrunk from ${this.size} bytes since it was opened`);
      filled += count;
    }
  }

  /** May be called at any time, and more than once. */
  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    // Under a read, the number could go to another file, whose bytes that read would then get.
    if (!this.#reading) release(this.#descriptor);
  }

  #readSome(dest: Uint8Array, offset: number, position: number): Promise<number> {
    return new Promise((resolve, reject) => {
      fs().read(this.#descriptor, dest, offset, dest.length - offset, position, (error, count) => {
        this.#reading = false;
        if (this.#closed) release(this.#descriptor);
        if (error) reject(osError("read", this.#path, error));
        else resolve(count);
      });
      this.#reading = true;
    });
  }

  #failure(code: string, reason: string): OsError {
    return new OsError(code, `Cannot read ${JSON.stringify(this.#path)}: ${reason}`);
  }
}

/** Whether `name` can only mean an entry of a folder, by its own name. */
export function isPlainName(name: string): boolean {
  if (name === "" || name === "." || name === ".." || /[/\\\0]/.test(name)) return false;
  return process.platform !== "win32" || !WINDOWS_ALIAS.test(name);
}

/** Opens whatever `path` leads to. */
export function openPath(path: string): Promise<Found> {
  return open(path, 0);
}

/** Opens what the plain `names` lead to from the folder `root`, unless symbolic links take them outside it. */
export async function openInside(root: string, names: readonly string[]): Promise<Found> {
  const { O_NOFOLLOW = 0 } = fs().constants;
  // Where opening refuses a link, only the folder needs resolving, which its files' requests share. Deno does not
  // refuse one unless it has every permission.
  if (names.length > 0 && O_NOFOLLOW !== 0 && process.platform !== "win32" && currentRuntime() !== "deno") {
    const folder = names.length === 1 ? root : await resolveInside(root, names.slice(0, -1));
    if (folder === undefined) return undefined;
    const found = await open(joined(folder, names.slice(-1)), O_NOFOLLOW);
    if (found !== undefined) return found;
  }
  const real = await resolveInside(root, names);
  return real === undefined ? undefined : open(real, O_NOFOLLOW);
}

async function resolveInside(root: string, names: readonly string[]): Promise<string | undefined> {
  let real = await realPath(joined(root, names));
  if (real === undefined || isInside(root, real)) return real;
  // The root may be a link itself, which a deployment turns to another folder at any time.
  const realRoot = await realPath(root);
  if (realRoot === undefined) return undefined;
  if (!isInside(realRoot, real)) real = await realPath(joined(realRoot, names));
  return real !== undefined && isInside(realRoot, real) ? real : undefined;
}

function joined(folder: string, names: readonly string[]): string {
  return withSeparator(folder) + names.join(separator());
}

function isInside(folder: string, path: string): boolean {
  return path === folder || path.startsWith(withSeparator(folder));
}

function withSeparator(folder: string): string {
  return folder.endsWith(separator()) ? folder : folder + separator();
}

/** A trip to another thread is most of what a small file costs, so callers join one that is under way. */
function realPath(path: string): Promise<string | undefined> {
  let real = resolving.get(path);
  if (real === undefined) {
    real = lookUp<string>(path, (done) => fs().realpath.native(path, done)).finally(() => resolving.delete(path));
    resolving.set(path, real);
  }
  return real;
}

async function open(path: string, flags: number): Promise<Found> {
  // Without O_NONBLOCK, opening a named pipe would hold a thread until somebody wrote to it.
  const { O_RDONLY, O_NONBLOCK = 0 } = fs().constants;
  const descriptor = await lookUp<number>(path, (done) => fs().open(path, O_RDONLY | O_NONBLOCK | flags, done));
  if (descriptor === undefined) return undefined;
  let stats;
  try {
    stats = fs().fstatSync(descriptor); // Opening has just brought all of this into memory.
  } catch (error) {
    release(descriptor);
    throw osError("read", path, error);
  }
  if (stats.isFile()) return new OpenFile(path, descriptor, stats);
  release(descriptor);
  return stats.isDirectory() ? "folder" : undefined;
}

function release(descriptor: number): void {
  try {
    fs().closeSync(descriptor);
  } catch {
    // Nothing was written, so nothing is lost, and the descriptor is gone either way.
  }
}

async function lookUp<T>(
  path: string,
  operation: (done: (error: Error | null, result: T) => void) => void,
): Promise<T | undefined> {
  try {
    return await new Promise((resolve, reject) =>
      operation((error, result) => error ? reject(error) : resolve(result))
    );
  } catch (cause) {
    const error = osError("read", path, cause);
    if (MISSING.includes(error.code)) return undefined;
    throw error;
  }
}
