// What an interrupted download leaves behind: `<file>.part`, the bytes so far, and `<file>.part.json`, which says whose.
import { OsError } from "../../errors.ts";
import { baseName, fileSize, readTextFile, removeFile, writeTextFile } from "../../internal/host/files.ts";
import { hexHash } from "../../internal/host/hash.ts";
import { utf8Length } from "../../internal/host/text.ts";
import { isLineText } from "../message/syntax.ts";

/** The stored format. A later version must go on reading this one. */
interface State {
  version: 1;
  /** The SHA-256 of the URL, in hex: the URL itself may hold a token. */
  url: string;
  /** The strong `ETag`, or else the `Last-Modified`, of the response that the bytes came from. */
  validator: string;
}

/** The longest name that the usual file systems take. */
const MOST_NAME_BYTES = 255;

export class PartialFile {
  readonly path: string;
  readonly #statePath: string;
  readonly #urlHash: string;

  static async of(filename: string, url: string): Promise<PartialFile> {
    return new PartialFile(await stemFor(filename, ".part.json"), url);
  }

  constructor(stem: string, url: string) {
    this.path = `${stem}.part`;
    this.#statePath = `${stem}.part.json`;
    this.#urlHash = hexHash("sha256", url);
  }

  /** How far an earlier download of this URL got, if it can be continued. */
  async progress(): Promise<{ size: number; validator: string } | undefined> {
    const state = parseState(await readTextFile(this.#statePath));
    if (state?.version !== 1 || state.url !== this.#urlHash || !isLineText(state.validator)) return undefined;
    const size = await fileSize(this.path);
    return size ? { size, validator: state.validator } : undefined;
  }

  /** Records what the bytes belong to. The file must hold none of any other version. */
  async describe(validator: string): Promise<void> {
    const state: State = { version: 1, url: this.#urlHash, validator };
    await writeTextFile(this.#statePath, `${JSON.stringify(state)}\n`);
  }

  async remove(): Promise<void> {
    await removeFile(this.#statePath);
    await removeFile(this.path);
  }
}

/** `path`, or if `suffix` would make its name too long, a shorter one beside it. This too is stored format. */
export async function stemFor(path: string, suffix: string): Promise<string> {
  const name = baseName(path);
  try {
    // Some file systems count characters, and so may hold an earlier download under a name of more bytes.
    if (await fileSize(path + suffix) !== undefined || utf8Length(name + suffix) <= MOST_NAME_BYTES) return path;
  } catch (error) {
    const isTooLong = error instanceof OsError && error.code === "ENAMETOOLONG";
    if (!isTooLong && utf8Length(name + suffix) <= MOST_NAME_BYTES) throw error;
  }
  return `${path.slice(0, -name.length)}${[...name].slice(0, 24).join("")}~${hexHash("sha256", name).slice(0, 16)}`;
}

/** A crash can leave the file half written; the download then starts over. */
function parseState(text: string | undefined): Partial<State> | null {
  try {
    return JSON.parse(text ?? "null");
  } catch {
    return null;
  }
}
