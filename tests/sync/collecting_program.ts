import process from "node:process";
import { get } from "../../http/sync/mod.ts";

const url = process.argv[2];
const isOpen = () => get(`${url}/floods`).json().collected.open;

(() => void get(`${url}/flood?tag=collected`))();
for (let i = 0; i < 500 && isOpen(); i++) {
  globalThis.gc();
  await new Promise((resolve) => setTimeout(resolve, 10));
}
console.log(isOpen() ? "open" : "closed");
