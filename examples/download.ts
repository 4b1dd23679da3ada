// Downloads a file with a progress bar. Run it again after an interruption, and it goes on where it stopped.
// Usage: download.ts URL FILE
import process from "node:process";
import { downloadFile, NetkitError, strutils } from "netkit";

const [url, filename] = process.argv.slice(2);
if (filename === undefined) {
  console.error("Usage: download.ts URL FILE");
  process.exit(2);
}

function showProgress(total: number, progress: number, speed: number): void {
  const share = total === 0 ? 0 : progress / total;
  const bar = total === 0 ? "" : `[${"#".repeat(share * 30).padEnd(30)}] ${Math.floor(share * 100)}%  `;
  process.stderr.write(`\r${bar}${strutils.formatSize(progress)}  ${strutils.formatSize(speed)}/s`
    .padEnd(72));
}

try {
  await downloadFile(url, filename, { resume: true, timeout: 30_000, onProgressChanged: showProgress });
  console.error(`\nSaved ${filename}`);
} catch (error) {
  if (!(error instanceof NetkitError)) throw error;
  console.error(`\n${error.message}`);
  process.exitCode = 1;
}
