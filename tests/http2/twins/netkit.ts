// Stands in for mod.ts: every server and client has HTTP/2 on.
import * as netkit from "../../../mod.ts";
import { protocols } from "./test.ts";

export * from "../../../mod.ts";

const knowing = (options) => ({ http2: "prior-knowledge", ...options });

export function serve(options, handler) {
  const watched = (req, res) => (protocols.add(req.protocol), handler(req, res));
  return netkit.serve({ http2: true, ...options }, watched);
}

export class AsyncHttpClient extends netkit.AsyncHttpClient {
  constructor(options) {
    super(knowing(options));
  }
}

export const createFetch = (given) => netkit.createFetch(given instanceof AsyncHttpClient ? given : knowing(given));
export const request = (url, options) => netkit.request(url, knowing(options));
export const get = (url, options) => netkit.get(url, knowing(options));
export const getContent = (url, options) => netkit.getContent(url, knowing(options));
export const post = (url, body, options) => netkit.post(url, body, knowing(options));
export const postContent = (url, body, options) => netkit.postContent(url, body, knowing(options));
export const downloadFile = (url, filename, options) => netkit.downloadFile(url, filename, knowing(options));
