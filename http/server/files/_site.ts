import { badOption, checkFlag, checkObject, refuseForeignOptions } from "../../../internal/checks.ts";
import { absolutePath } from "../../../internal/host/files.ts";
import { isPlainName } from "../../../internal/host/served_file.ts";
import { checkFieldText } from "./_answer.ts";
import type { ServeFilesOptions } from "./options.ts";

/** The arguments of `serveFiles`, checked and with nothing left to default. */
export interface Site {
  readonly root: string;
  readonly prefix: readonly string[];
  readonly index: string | undefined;
  readonly fallback: readonly string[] | undefined;
  readonly dotfiles: boolean;
  readonly precompressed: boolean;
  cacheControlFor(names: readonly string[]): string | undefined;
}

export function resolveSite(root: string | URL, options: ServeFilesOptions): Site {
  checkObject("options", options, "an object such as { prefix }");
  refuseForeignOptions(options, { maxAge: "cacheControl", immutable: "cacheControl", setHeaders: "res.fields" });
  const { prefix = "/", index = "index.html", fallback, cacheControl } = options;
  if (index !== false && (typeof index !== "string" || !isPlainName(index))) {
    throw badOption("index", index, 'a file name such as "index.html", or false');
  }
  const checkCaching = (value: unknown) => checkFieldText("cacheControl", value, "no-cache");
  const fixed = typeof cacheControl === "function" ? undefined : checkCaching(cacheControl);
  return {
    root: absolutePath(root),
    prefix: prefix === "/" || prefix === "" ? [] : namesIn("prefix", prefix, 'a path such as "/static"'),
    index: index === false ? undefined : index,
    fallback: fallback === undefined
      ? undefined
      : namesIn("fallback", fallback, 'a file inside the root, such as "index.html"'),
    dotfiles: checkFlag("dotfiles", options.dotfiles),
    precompressed: checkFlag("precompressed", options.precompressed),
    cacheControlFor: (names) =>
      typeof cacheControl === "function" ? checkCaching(cacheControl(`/${names.join("/")}`)) : fixed,
  };
}

function namesIn(option: string, path: unknown, expected: string): string[] {
  const names = typeof path === "string" ? path.replace(/^\.?\/|\/$/g, "").split("/") : undefined;
  if (names?.every(isPlainName)) return names;
  throw badOption(option, path, expected);
}
