// What an interrupted download leaves behind: `<file>.part`, the bytes so far, and `<file>.part.json`, which says whose.
import { fileSize, readTextFile, removeFile, writeTextFile } from "../../internal/host/files.ts";
import { encodeUtf8 } from "../../internal/host/text.ts";
import { isLineText } from "../message/syntax.ts";

/** The stored format. A later version must go on reading this one. */
interface State {
  version: 1;
  /** The SHA-256 of the URL, in hex: the URL itself may hold a token. */
  url: string;
  /** The strong `ETag`, or else the `Last-Modified`, of the response that the bytes came from. */
  validator: string;
}

export class PartialFile {
  readonly path: string;
  readonly #statePath: string;
  readonly #url: string;

  constructor(filename: string, url: string) {
    this.path = `${filename}.part`;
    this.#statePath = `${filename}.part.json`;
    this.#url = url;
  }

  /** How far an earlier download of this URL got, if it can be continued. */
  async progress(): Promise<{ size: number; validator: string } | undefined> {
    const state = parseState(await readTextFile(this.#statePath));
    if (state?.version !== 1 || state.url !== await this.#urlDigest() || !isLineText(state.validator)) return undefined;
    const size = await fileSize(this.path);
    return size ? { size, validator: state.validator } : undefined;
  }

  /** Records what the bytes belong to. The file must hold none of any other version. */
  async describe(validator: string): Promise<void> {
    const state: State = { version: 1, url: await this.#urlDigest(), validator };
    await writeTextFile(this.#statePath, `${JSON.stringify(state)}\n`);
  }

  async remove(): Promise<void> {
    await removeFile(this.#statePath);
    await removeFile(this.path);
  }

  async #urlDigest(): Promise<string> {
    const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", encodeUtf8(this.#url)));
    return Array.from(digest, (byte) => byte.toString(16).padStart(2, "0")).join("");
  }
}

/** A crash can leave the file half written; the download then starts over. */
function parseState(text: string | undefined): Partial<State> | null {
  try {
    return JSON.parse(text ?? "null");
  } catch {
    return null;
  }
}
