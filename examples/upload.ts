// Posts files as a multipart form, streamed from the disk, and prints the answer.
// Usage: upload.ts URL FILE...
import process from "node:process";
import { MultipartData, postContent } from "netkit";

const [url, ...files] = process.argv.slice(2);
if (files.length === 0) {
  console.error("Usage: upload.ts URL FILE...");
  process.exit(2);
}

const form = new MultipartData({ comment: "Sent by netkit" }).addFiles(files.map((path) => ["file", path] as const));
const answer = await postContent(url, form, {
  onUploadProgress: (total, progress) => console.error(`Sent ${progress} of ${total} bytes`),
});
console.log(answer);
