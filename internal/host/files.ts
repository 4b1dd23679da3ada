// The file operations that uploads and downloads need. Every failure is an OsError that names the path.

import { OsError, ValueError } from "../../errors.ts";

/** A file that is open for writing. Await each call before the next. */
export interface FileWriter {
  /** Writes all of `bytes`. */
  write(bytes: Uint8Array): Promise<void>;
  /** Waits until what was written is on the disk, so that a rename cannot outlive the content in a crash. */
  sync(): Promise<void>;
  /** May be called more than once. */
  close(): Promise<void>;
}

const PIECE_SIZE = 64 * 1024;

const fs = () => process.getBuiltinModule("node:fs");
const paths = () => process.getBuiltinModule("node:path");

/** The absolute form of a path or a `file:` URL, which a later change of directory does not affect. */
export function absolutePath(path: string | URL): string {
  if (path instanceof URL && path.protocol === "file:") {
    try {
      return process.getBuiltinModule("node:url").fileURLToPath(path);
    } catch {
      // Reported below, like any other value that names no file.
    }
  }
  if (typeof path !== "string" || path === "" || path.includes("\0")) {
    const shown = JSON.stringify(String(path));
    throw new ValueError("BAD_PATH", `Cannot use ${shown} as a file name: expected a path or a file: URL`);
  }
  try {
    return paths().resolve(path);
  } catch (error) {
    throw osError("resolve", path, error);
  }
}

/** The last segment of a path. */
export function baseName(path: string): string {
  return paths().basename(path);
}

/** The size of a file, which must be a regular one that can be read. Blocks. */
export function readableFileSize(path: string): number {
  try {
    const size = regularSize(path, fs().statSync(path));
    fs().closeSync(fs().openSync(path, "r"));
    return size;
  } catch (error) {
    throw osError("read", path, error);
  }
}

/** The size of a regular file, or `undefined` if nothing has that name. */
export function fileSize(path: string): Promise<number | undefined> {
  return unlessMissing(attempt("read", path, async () => regularSize(path, await fs().promises.stat(path))));
}

/** Yields a file's content in pieces that are the caller's. Leaving the loop closes the file. */
export async function* readFilePieces(path: string): AsyncGenerator<Uint8Array, void, undefined> {
  const file = await attempt("read", path, () => fs().promises.open(path, "r"));
  try {
    while (true) {
      const piece = new Uint8Array(PIECE_SIZE);
      const { bytesRead } = await attempt("read", path, () => file.read(piece, 0, piece.length, null));
      if (bytesRead === 0) return;
      yield piece.subarray(0, bytesRead);
    }
  } finally {
    await attempt("close", path, () => file.close());
  }
}

/** The content of a small UTF-8 file, or `undefined` if nothing has that name. */
export function readTextFile(path: string): Promise<string | undefined> {
  return unlessMissing(attempt("read", path, () => fs().promises.readFile(path, "utf8")));
}

/** Makes or replaces a small UTF-8 file. */
export function writeTextFile(path: string, text: string): Promise<void> {
  return attempt("write", path, () => fs().promises.writeFile(path, text));
}

/** Opens a file, making it if need be. An existing one is emptied by "write", kept by "append", `EEXIST` to "create". */
export async function openFile(path: string, mode: "write" | "append" | "create"): Promise<FileWriter> {
  const flags = { write: "w", append: "a", create: "wx" }[mode];
  const file = await attempt("write", path, () => fs().promises.open(path, flags));
  let closing: Promise<void> | undefined;
  return {
    write: (bytes) =>
      attempt("write", path, async () => {
        for (let at = 0; at < bytes.length;) at += (await file.write(bytes, at, bytes.length - at)).bytesWritten;
      }),
    sync: () => attempt("write", path, () => file.sync().catch(unlessForbidden)),
    close: () => closing ??= attempt("close", path, () => file.close()),
  };
}

/** Gives a file another name, in one step, replacing any file of that name. */
export function renameFile(from: string, to: string): Promise<void> {
  return attempt(`rename ${JSON.stringify(from)} to`, to, () => fs().promises.rename(from, to));
}

/** Removes a file, if there is one. */
export function removeFile(path: string): Promise<void> {
  return unlessMissing(attempt("remove", path, () => fs().promises.unlink(path)));
}

/** Node's permission model has no way to allow fsync, even of a file that may be written. */
function unlessForbidden(error: { code?: string }): void {
  if (error.code !== "ERR_ACCESS_DENIED") throw error;
}

function regularSize(path: string, stats: { size: number; isFile(): boolean; isDirectory(): boolean }): number {
  if (stats.isFile()) return stats.size;
  const [code, reason] = stats.isDirectory() ? ["EISDIR", "it is a directory"] : ["EINVAL", "it is not a regular file"];
  throw new OsError(code, `Cannot use the file ${JSON.stringify(path)}: ${reason}`);
}

async function attempt<T>(action: string, path: string, operation: () => Promise<T>): Promise<T> {
  try {
    return await operation();
  } catch (error) {
    throw osError(action, path, error);
  }
}

async function unlessMissing<T>(result: Promise<T>): Promise<T | undefined> {
  try {
    return await result;
  } catch (error) {
    if (error instanceof OsError && error.code === "ENOENT") return undefined;
    throw error;
  }
}

const REASONS: Record<string, string> = {
  EACCES: "permission denied",
  EEXIST: "it already exists",
  EISDIR: "it is a directory",
  ENAMETOOLONG: "the name is too long",
  ENOENT: "no such file or directory",
  ENOSPC: "the disk is full",
  ENOTDIR: "part of the path is not a directory",
};

export function osError(action: string, path: string, cause: unknown): OsError {
  if (cause instanceof OsError) return cause;
  const { name, code = "", message } = cause as { name: string; code?: string; message: string };
  // A refusal by the runtime's own permissions has no POSIX name, and its message names the flag to pass.
  const isRefusal = name === "NotCapable" || code === "ERR_ACCESS_DENIED";
  const posixName = isRefusal ? "EACCES" : /^E[A-Z0-9]+$/.test(code) ? code : "EIO";
  return new OsError(posixName, `Cannot ${action} ${JSON.stringify(path)}: ${REASONS[code] ?? message}`, { cause });
}
