import process from "node:process";
import { get, getContent } from "../../http/sync/mod.ts";

const url = process.argv[2];
get(`${url}/stall`);
console.log(getContent(`${url}/hello`));
