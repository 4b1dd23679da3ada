import { HttpError } from "../../../errors.ts";
import { OpenFile, openInside } from "../../../internal/host/served_file.ts";
import type { ServerRequest } from "../../exchange/server_request.ts";
import type { ServerResponse } from "../../exchange/writer.ts";
import { acceptedCodings } from "../../message/accept_encoding.ts";
import { mimeTypeOf } from "../../message/file_types.ts";
import type { Handler } from "../options.ts";
import { answerWithFile, contentTypeOf } from "./_answer.ts";
import { folderLocation, readPath } from "./_request_path.ts";
import { resolveSite, type Site } from "./_site.ts";
import type { ServeFilesOptions } from "./options.ts";

const EXTENSIONS = { br: ".br", gzip: ".gz" };

/** The file that a request leads to. */
interface Choice {
  readonly file: OpenFile;
  readonly names: readonly string[];
  /** The request's field that had a say in it. */
  readonly vary?: string;
}

/**
 * Makes a handler that serves the files in the folder `root`, and nothing outside it. For what it does not serve it
 * throws `HttpError` 404 or 405 and leaves the response untouched, so that a caller can try something else.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
 * import { tmpdir } from "node:os";
 * import { getContent, serve, serveFiles } from "netkit";
 *
 * const root = mkdtempSync(`${tmpdir()}/site-`);
 * writeFileSync(`${root}/index.html`, "<h1>Tea</h1>");
 * const server = await serve({ port: 0 }, serveFiles(root, { cacheControl: "no-cache" }));
 * assert.equal(await getContent(server.url), "<h1>Tea</h1>");
 * await server.close();
 * rmSync(root, { recursive: true });
 * ```
 */
export function serveFiles(
  root: string | URL,
  options: ServeFilesOptions = {},
): (...args: Parameters<Handler>) => Promise<void> {
  const site = resolveSite(root, options);
  return async (req, res) => {
    const path = readPath(req.path);
    if (path === undefined || !site.prefix.every((name, at) => name === path.names[at])) throw notFound();
    const names = path.names.slice(site.prefix.length);
    if (!site.dotfiles && names.some((name) => name[0] === ".")) throw notFound();
    const found = await find(site, names, path.endsInSlash);
    if (req.method !== "GET" && req.method !== "HEAD") {
      if (found === undefined) throw notFound();
      if (found !== "folder") found.file.close();
      throw new HttpError(405, "Method Not Allowed", { fields: { Allow: "GET, HEAD" } });
    }
    // Without the slash, the relative links in a folder's page would start from its parent.
    if (found === "folder") return res.writeHead(301, { Location: folderLocation(path.names, req.url) }).end();
    await send(site, req, res, found ?? await findFallback(site, req, names));
  };
}

function notFound(): HttpError {
  return new HttpError(404, "Not Found");
}

/** Gives "folder" for one that has an index, but was asked for without its slash. */
async function find(
  site: Site,
  names: readonly string[],
  endsInSlash: boolean,
): Promise<Choice | "folder" | undefined> {
  if (!endsInSlash) {
    const file = await openInside(site.root, names);
    if (file !== "folder") return file && { file, names };
  }
  if (site.index === undefined) return undefined;
  const indexNames = [...names, site.index];
  const file = await openInside(site.root, indexNames);
  if (!(file instanceof OpenFile)) return undefined;
  if (endsInSlash) return { file, names: indexNames };
  file.close();
  return "folder";
}

/** A script or an image that is missing must fail as such, so a name like theirs gets the page only for a visit. */
async function findFallback({ root, fallback }: Site, req: ServerRequest, names: readonly string[]): Promise<Choice> {
  if (fallback === undefined) throw notFound();
  const isLikeFile = mimeTypeOf(names.at(-1) ?? "") !== "application/octet-stream";
  if (isLikeFile && !/\btext\/html\b/i.test(req.fields.get("accept") ?? "")) throw notFound();
  const file = await openInside(root, fallback);
  if (!(file instanceof OpenFile)) throw notFound();
  return { file, names: fallback, vary: isLikeFile ? "Accept" : undefined };
}

async function send(site: Site, req: ServerRequest, res: ServerResponse, choice: Choice): Promise<void> {
  const { file, names } = choice;
  const name = names[names.length - 1];
  try {
    const description = { type: contentTypeOf(name), cacheControl: site.cacheControlFor(names), vary: choice.vary };
    if (site.precompressed) {
      description.vary = choice.vary === undefined ? "Accept-Encoding" : `${choice.vary}, Accept-Encoding`;
      for (const coding of acceptedCodings(req.fields.get("accept-encoding"), ["br", "gzip"])) {
        const stored = await openInside(site.root, names.with(-1, name + EXTENSIONS[coding]));
        if (!(stored instanceof OpenFile)) continue;
        file.close();
        return await answerWithFile(req, res, stored, { ...description, coding });
      }
    }
    await answerWithFile(req, res, file, description);
  } finally {
    file.close();
  }
}
