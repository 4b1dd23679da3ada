import { ValueError } from "../../../errors.ts";
import { badOption, checkCount, checkObject, refuseForeignOptions } from "../../../internal/checks.ts";
import { canCompress, type Encoding } from "../../../internal/host/compress.ts";
import type { CompressOptions } from "./options.ts";

export const USUAL_MIN_SIZE = 1024;
const CODINGS = ["br", "gzip", "deflate", "zstd"];
const TEXT = /^text\/|[/+](?:json|xml|yaml)$|^application\/(?:(?:x-)?javascript|x-ndjson|jsonl|json-seq|toml|rtf)$/;
/** The binary formats that have no compression of their own. */
const UNPACKED = /^(?:application\/(?:wasm|x-tar)|font\/[ot]tf|image\/(?:bmp|x-icon|vnd\.microsoft\.icon))$/;

/** The options of `compress`, checked and with nothing left to default. */
export interface Settings {
  readonly minSize: number;
  readonly codings: readonly Encoding[];
  isCompressible(type: string): boolean;
}

export function resolveSettings(options: CompressOptions): Settings {
  checkObject("options", options, "an object such as { minSize }");
  refuseForeignOptions(options, { threshold: "minSize", filter: "types", encoding: "codings" });
  const { minSize = USUAL_MIN_SIZE, codings = ["br", "gzip"], types } = options;
  return { minSize: checkCount("minSize", minSize), codings: checkCodings(codings), isCompressible: testFor(types) };
}

function checkCodings(codings: readonly Encoding[]): Encoding[] {
  const expected = `a list with any of ${CODINGS.join(", ")}`;
  if (!Array.isArray(codings)) throw badOption("codings", codings, expected);
  for (const coding of codings) {
    if (!CODINGS.includes(coding)) throw badOption("one of codings", coding, expected);
    if (!canCompress(coding)) {
      throw new ValueError("UNSUPPORTED_OPTION", `Cannot compress with ${coding}: this runtime has no encoder for it`);
    }
  }
  return [...codings];
}

function testFor(types: CompressOptions["types"]): (type: string) => boolean {
  if (types === undefined) return (type) => TEXT.test(type) || UNPACKED.test(type);
  if (typeof types === "function") return types;
  // Unlike `test`, `search` does not go on from where a global pattern last matched.
  if (types instanceof RegExp) return (type) => type.search(types) !== -1;
  const isType = (type: unknown) => typeof type === "string" && /^[\w.+-]+\/(?:[\w.+-]+|\*)$/.test(type);
  if (!Array.isArray(types) || !types.every(isType)) {
    throw badOption("types", types, 'a list such as ["text/*", "application/json"], a RegExp or a function');
  }
  const listed = new Set(types.map((type) => type.toLowerCase()));
  return (type) => listed.has(type) || listed.has(`${type.split("/")[0]}/*`);
}
