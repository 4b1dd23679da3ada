// Logins on each runtime against lighttpd, where curl with the same password is the judge.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { mkdirSync, writeFileSync } from "node:fs";
import { describe, it } from "node:test";
import { origin, reply } from "../client/helpers.ts";
import { digestParameters, isRightDigest } from "../support/digest.ts";
import { netkitOn, RUNTIMES, shared } from "./netkit.ts";
import { findPeer, folderWith, freePorts, runPeer, startServer } from "./peers.ts";

const LOGINS = [{ user: "ada", password: "pass: word" }, { user: "Jäsøn", password: "Grüße ☕" }];
const AREAS = {
  "basic": '"method" => "basic"',
  "md5": '"method" => "digest", "algorithm" => "MD5"',
  "sha256": '"method" => "digest", "algorithm" => "SHA-256"',
  "both": '"method" => "digest", "algorithm" => "SHA-256|MD5"',
  "userhash": '"method" => "digest", "algorithm" => "SHA-256", "userhash" => "enable"',
};

const [port] = await freePorts(1);
const sha256 = (text) => createHash("sha256").update(text).digest("hex");
const hashedLine = ({ user, password }, realm) =>
  `${user}:${realm}:${sha256(`${user}:${realm}:${password}`)}:${sha256(`${user}:${realm}`)}\n`;
const pathOf = folderWith({
  hashes: LOGINS.map((login) => hashedLine(login, "userhash, a lab")).join(""),
  users: LOGINS.map(({ user, password }) => `${user}:${password}\n`).join(""),
});
const lighttpd = shared(() => {
  const rules = Object.entries(AREAS).map(([area, rule]) => {
    mkdirSync(pathOf(area));
    writeFileSync(pathOf(`${area}/a file`), area);
    return `"/${area}/" => (${rule}, "realm" => "${area}, a lab", "require" => "valid-user")`;
  });
  writeFileSync(
    pathOf("lighttpd.conf"),
    `server.bind = "127.0.0.1"
    server.port = ${port}
    server.document-root = "${pathOf()}"
    server.modules = ("mod_auth", "mod_authn_file")
    auth.backend = "plain"
    auth.backend.plain.userfile = "${pathOf("users")}"
    auth.require = (${rules})
    $HTTP["url"] =^ "/userhash/" {
      auth.backend = "htdigest"
      auth.backend.htdigest.userfile = "${pathOf("hashes")}"
    }\n`,
  );
  return startServer(findPeer("lighttpd"), ["-D", "-f", pathOf("lighttpd.conf")], port);
});

async function curlStatus(url, { user, password }) {
  const args = ["-q", "-s", "--noproxy", "*", "--anyauth", "-u", `${user}:${password}`, "-o", "/dev/null"];
  return Number((await runPeer("curl", [...args, "-w", "%{http_code}", url])).stdout);
}

for (const runtime of RUNTIMES) {
  const request = async (url, login) => (await netkitOn[runtime]()).call("request", url, { login });

  describe(`a login on ${runtime}`, () => {
    it("gets from lighttpd what curl gets, at first and with a kept nonce", async () => {
      await lighttpd();
      for (const area of Object.keys(AREAS)) {
        const url = `http://127.0.0.1:${port}/${area}/a%20file?x=1,2`;
        for (const login of LOGINS) {
          const [first, second] = [await request(url, login), await request(url, login)];
          assert.deepEqual([first.text, second.text, await curlStatus(url, login)], [area, area, 200]);
        }
      }
    });

    it("is refused a wrong password as curl is", async () => {
      await lighttpd();
      const [url, login] = [`http://127.0.0.1:${port}/md5/a%20file`, { user: "ada", password: "wrong" }];
      assert.deepEqual([(await request(url, login)).status, await curlStatus(url, login)], [401, 401]);
    });

    it("sends curl's parameters for the forms that lighttpd does not offer", async (t) => {
      for (const form of ['opaque="o"', 'algorithm=MD5-sess, qop="auth"', 'algorithm=SHA-256-sess, qop="auth-int"']) {
        const server = await origin(t, (it) => {
          const isRight = isRightDigest(it.get("authorization"), it, "ada", "pass: word");
          return reply(
            "",
            { "WWW-Authenticate": `Digest realm="a \\"lab\\"", nonce="n", ${form}` },
            isRight ? 200 : 401,
          );
        });
        const url = `${server.url}/a?b`;
        assert.deepEqual([(await request(url, LOGINS[0])).status, await curlStatus(url, LOGINS[0])], [200, 200]);
        const [ours, curls] = [1, 3].map((index) => digestParameters(server.requests[index].get("authorization")));
        // These two depend on chance.
        const random = "cnonce" in curls && { cnonce: curls.cnonce, response: curls.response };
        assert.deepEqual({ ...ours, ...random }, curls);
      }
    });
  });
}
