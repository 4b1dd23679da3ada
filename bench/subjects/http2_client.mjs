// A client of small JSON answers over HTTP/2 with TLS. Usage: http2_client.mjs '{"who": "netkit", "url": …, "count": 1}'
import process from "node:process";
import { BROWSER_FIELDS, check, inParallel, netkitUrl, obey, runtime } from "./common.mjs";

const { who, url, count } = JSON.parse(process.argv[2]);
const WIDTH = 50;
const headers = Object.fromEntries(Object.entries(BROWSER_FIELDS).map(([name, value]) => [name.toLowerCase(), value]));

function checkItem(i, fieldOf, body) {
  check(fieldOf("protocol") === "HTTP/2.0", "the request did not go over HTTP/2");
  const isRight = fieldOf("content-type") === "application/json" && body.path === `/items/${i}`;
  if (!isRight) check(false, `${JSON.stringify(body)} for item ${i}`);
}

const calling = (get) => async (i) => {
  const response = await get(`${url}/items/${i}`);
  checkItem(i, (name) => response.headers.get(name), await response.json());
};

const clients = {
  async netkit() {
    const client = new (await import(netkitUrl())).AsyncHttpClient({ http2: true });
    return calling((target) => client.get(target, { headers }));
  },
  async node() {
    const session = (await import("node:http2")).connect(url);
    return (i) =>
      new Promise((resolve, reject) => {
        let fields, text = "";
        session.request({ ":path": `/items/${i}`, ...headers }).setEncoding("utf8").on("error", reject)
          .on("response", (given) => fields = given).on("data", (piece) => text += piece)
          .on("end", () => resolve(checkItem(i, (name) => fields[name], JSON.parse(text))));
      });
  },
  deno: () => calling((target) => fetch(target, { headers })),
};

const call = await clients[who === "peer" ? runtime : who]();
await obey({}, () => inParallel(WIDTH, count, call).then(() => count));
