import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { test } from "node:test";
import { AsyncHttpClient, CookieJar } from "../../mod.ts";
import { digestParameters, isRightDigest } from "../support/digest.ts";
import { httpProxy } from "../support/proxies.ts";
import { start } from "../support/server.ts";
import { clientFor, failure, origin, pieces, redirect, reply, utf8 } from "./helpers.ts";

const login = { user: "ada", password: "pass: word" };
const BASIC = `Basic ${btoa("ada:pass: word")}`;
const DIGEST = 'Digest realm="lab", nonce="n1", qop="auth"';

const refuse = (challenge, fields) => reply("who?", { "WWW-Authenticate": challenge, ...fields }, 401);
const sentBy = (request) => digestParameters(request.get("authorization"));
const schemesOf = ({ requests }) => requests.map((request) => request.get("authorization")?.split(" ")[0]);

function isIn(request, { user, password } = login) {
  const authorization = request.get("authorization");
  return authorization === BASIC || isRightDigest(authorization, request, utf8(user), utf8(password));
}

/** A server that echoes the body of whoever has logged in, and sends `challenge` to anyone else. */
const guarded = (t, challenge, who) => origin(t, (it) => isIn(it, who) ? reply(`in${it.body}`) : refuse(challenge));

test("the examples of RFC 7616, and one with no qop, come out as they should", async (t) => {
  const random = Object.getOwnPropertyDescriptor(crypto, "randomUUID");
  t.after(() => random ? Object.defineProperty(crypto, "randomUUID", random) : delete crypto.randomUUID);
  crypto.randomUUID = () => "f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ";
  const modern = 'realm="http-auth@example.org", qop="auth, auth-int", ' +
    'nonce="7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v"';
  for (
    const [parameters, password, response] of [
      [`${modern}, algorithm=MD5`, "Circle of Life", "8ca523f5e9506fed4657c9700eebdbec"],
      [
        `${modern}, algorithm=SHA-256`,
        "Circle of Life",
        "753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1",
      ],
      [
        'realm="testrealm@host.com", nonce="dcd98b7102dd2f0e8b11d0f600bfb0c093"',
        "CircleOfLife",
        "1949323746fe6a43ef61f9606e7febea",
      ],
    ]
  ) {
    const server = await origin(t, () => refuse(`Digest ${parameters}`));
    await clientFor(t, { login: { user: "Mufasa", password } }).get(`${server.url}/dir/index.html`);
    assert.equal(sentBy(server.requests[1]).response, response);
  }
});

for (const algorithm of ["MD5", "SHA-256", "SHA-512-256"].flatMap((name) => [name, `${name}-sess`])) {
  test(`Digest with ${algorithm} works with each qop and with none, and its nonce is used again`, async (t) => {
    for (const [offer, qop] of [["auth-int, auth", "auth"], ["auth-int", "auth-int"], []]) {
      const offered = offer ? `, qop="${offer}"` : "";
      const server = await guarded(t, `Digest realm="lab", nonce="n1", opaque="", algorithm=${algorithm}${offered}`);
      const client = clientFor(t, { login });
      assert.equal(await client.postContent(`${server.url}/a b?c=d`, " é"), "in é");
      assert.equal(await client.getContent(`${server.url}/other`), "in");
      const sent = server.requests.slice(1).map(sentBy);
      assert.deepEqual(sent.map(({ nc }) => nc), qop ? ["00000001", "00000002"] : [undefined, undefined]);
      assert.deepEqual([sent[0].qop, sent[0].opaque, sent[0].algorithm, sent[0].username], [qop, "", algorithm, "ada"]);
      assert.equal(server.wires.length, 1);
    }
  });
}

test("the strongest challenge that is known is answered, in one field or several", async (t) => {
  const digest = (algorithm) => `${DIGEST}, algorithm=${algorithm}`;
  for (
    const [challenges, expected] of [
      [['Basic realm="lab"', digest("MD5"), digest("SHA-512-256"), digest("SHA-256")], "SHA-512-256"],
      [["Negotiate YWJj==", digest("SHA-256"), 'Basic realm="Digest nonce=\\"x\\", a"', digest("MD5")], "SHA-256"],
      [[digest("SHA-3"), "NTLM", digest("md5"), "Basic"], "md5"],
      [[digest("SHA-3"), 'Digest realm="no nonce"', 'Digest nonce="n", qop="auth-conf"', "Basic"], undefined],
    ]
  ) {
    for (const fields of [challenges, challenges.join(", ")]) {
      const server = await guarded(t, fields);
      assert.equal(await clientFor(t, { login }).getContent(server.url), "in");
      assert.deepEqual([sentBy(server.requests[1]).algorithm, schemesOf(server)[1]], [
        expected,
        expected ? "Digest" : "Basic",
      ]);
    }
  }
});

test("challenges are read as devices send them", async (t) => {
  for (
    const [challenge, realm, nonce] of [
      ['digest  REALM = "a, \\"b\\\\" ,, Nonce="n"', 'a, "b\\', "n"],
      ['Digest realm="cam" nonce="n" qop="auth" stale="FALSE"', "cam", "n"],
      ['Digest qop=auth,auth-int,realm=cam,nonce=a/b+c==,algorithm="MD5"', "cam", "a/b+c=="],
      ['Digest realm="caf\xe9", qop="", algorithm="", nonce="n', "caf\xe9", "n"],
      ['Digest nonce="n"', "", "n"],
    ]
  ) {
    const server = await guarded(t, challenge);
    assert.equal(await clientFor(t, { login }).getContent(server.url), "in", challenge);
    assert.deepEqual([sentBy(server.requests[1]).realm, sentBy(server.requests[1]).nonce], [realm, nonce]);
  }
});

test("a 401 with no challenge that is known is returned, with its body", async (t) => {
  for (const challenge of ['Bearer realm="lab"', "", []]) {
    const server = await guarded(t, challenge);
    const response = await clientFor(t, { login }).get(server.url);
    assert.deepEqual([response.status, await response.text(), server.requests.length], [401, "who?", 1]);
  }
});

test("a wrong password is tried once in a call, and is not kept", async (t) => {
  for (const [challenge, scheme] of [[DIGEST, "Digest"], ["Basic", "Basic"]]) {
    const server = await guarded(t, challenge);
    const client = clientFor(t, { login: { ...login, password: "wrong" }, retry: 2 });
    for (const _ of [1, 2]) assert.equal(await (await client.get(server.url)).text(), "who?");
    assert.deepEqual(schemesOf(server), [undefined, scheme, undefined, scheme]);
  }
});

test("a Basic password that has stopped working is not sent a second time", async (t) => {
  const server = await origin(t, ({ index }) => index === 1 ? reply() : refuse("Basic"));
  const client = clientFor(t, { login });
  assert.deepEqual([(await client.get(server.url)).status, (await client.get(server.url)).status], [200, 401]);
  assert.equal(server.requests.length, 3);
});

test("a nonce that is stale, or that the server has forgotten, is replaced", async (t) => {
  for (const stale of [", stale=TRUE", ""]) {
    let nonce = "n1";
    const server = await origin(
      t,
      (it) => isIn(it) && sentBy(it).nonce === nonce ? reply() : refuse(`Digest nonce="${nonce}", qop=auth${stale}`),
    );
    const client = clientFor(t, { login });
    await client.getContent(server.url);
    nonce = "n2";
    for (const _ of [1, 2]) await client.getContent(server.url);
    const sent = server.requests.slice(1).map(sentBy).map(({ nonce, nc }) => `${nonce} ${Number(nc)}`);
    assert.deepEqual(sent, ["n1 1", "n1 2", "n2 1", "n2 2"]);
  }
});

test("a new nonce that is stale at once is replaced, but not for ever", async (t) => {
  const server = await origin(t, ({ index }) => refuse(`Digest nonce="n${index}", stale=${index > 0}`));
  assert.equal((await clientFor(t, { login }).get(server.url)).status, 401);
  assert.deepEqual(server.requests.map((it) => sentBy(it).nonce), [undefined, "n0", "n1", "n2"]);
});

test("nextnonce is used for the next call", async (t) => {
  const server = await origin(
    t,
    (it) => isIn(it) ? reply("ok", { "Authentication-Info": `qop=auth, nextnonce="m${it.index}"` }) : refuse(DIGEST),
  );
  const client = clientFor(t, { login });
  for (const _ of [1, 2, 3]) await client.getContent(server.url);
  assert.deepEqual(server.requests.slice(1).map((it) => sentBy(it).nonce + Number(sentBy(it).nc)), [
    "n11",
    "m11",
    "m21",
  ]);
});

test("calls that run at once never repeat a count for one nonce", async (t) => {
  const server = await guarded(t, DIGEST);
  const client = clientFor(t, { login });
  await Promise.all(Array.from({ length: 20 }, () => client.getContent(server.url)));
  assert.equal(new Set(server.requests.map((it) => sentBy(it).nc).filter(Boolean)).size, 20);
});

test("Basic goes unasked only to the folder that asked for it", async (t) => {
  const server = await origin(t, (it) => isIn(it) || !it.url.startsWith("/in/") ? reply() : refuse("Basic"));
  const client = clientFor(t, { login });
  for (const path of ["/in/a?x=/y", "/in/b", "/in/c/d", "/inner", "/"]) await client.getContent(server.url + path);
  assert.deepEqual(schemesOf(server), [undefined, "Basic", "Basic", "Basic", undefined, undefined]);
});

test("what was kept for one login or origin is not used for another", async (t) => {
  const [server, other] = [await guarded(t, DIGEST), await origin(t)];
  const client = clientFor(t);
  await client.getContent(server.url, { login });
  for (const each of [null, { ...login, password: "wrong" }, { ...login, user: "eve" }]) {
    assert.equal((await client.get(server.url, { login: each })).status, 401);
  }
  await client.getContent(other.url, { login });
  assert.deepEqual(schemesOf(other), [undefined]);
});

test("only the first origin is answered, on each of its hops", async (t) => {
  const other = await origin(t, ({ url }) => url === "/back" ? redirect(302, server.url) : refuse("Basic"));
  const routes = { "/here": "/there", "/away": other.url, "/round": `${other.url}/back` };
  const server = await origin(
    t,
    (it) => !isIn(it) ? refuse(DIGEST) : routes[it.url] ? redirect(307, routes[it.url]) : reply(),
  );
  const client = clientFor(t, { login });
  assert.equal(await client.getContent(`${server.url}/here`), "ok");
  for (const path of ["/away", "/round"]) assert.equal((await client.get(server.url + path)).status, 401);
  assert.deepEqual(schemesOf(other), [undefined, undefined]);
});

test("an Authorization of the caller's own, or null, leaves the login out", async (t) => {
  const server = await guarded(t, DIGEST);
  const client = clientFor(t, { login });
  for (const Authorization of ["Bearer x", null]) await client.get(server.url, { headers: { Authorization } });
  assert.deepEqual(schemesOf(server), ["Bearer", undefined]);
});

test("a user's name stays a name, whatever it holds", async (t) => {
  const sha = (text) => createHash("sha256").update(text).digest("hex");
  for (
    const [user, more, expected] of [
      ['DOM\\a", realm="x', "", { username: 'DOM\\a", realm="x' }],
      ["Jäsøn ☕", "", { username: utf8("Jäsøn ☕") }],
      ["Ja\u0308s' D", ", charset=UTF-8", { "username*": "UTF-8''J%C3%A4s%27%20D" }],
      ["Jäs", ", charset=utf-8, userhash=true", { username: sha("Jäs:lab"), userhash: "true" }],
    ]
  ) {
    const server = await guarded(t, `${DIGEST}, algorithm=SHA-256${more}`, { user: user.normalize(), password: "pä" });
    assert.equal(await clientFor(t, { login: { user, password: "pä" } }).getContent(server.url), "in");
    const named = Object.entries(sentBy(server.requests[1])).filter(([name]) => name.startsWith("user"));
    assert.deepEqual(Object.fromEntries(named), expected);
  }
});

test("Basic sends UTF-8, and refuses a name that a colon would cut", async (t) => {
  const server = await guarded(t, "Basic");
  await clientFor(t, { login: { user: "é", password: "☕" } }).get(server.url);
  assert.equal(server.requests[1].get("authorization"), `Basic ${btoa(utf8("é:☕"))}`);
  await assert.rejects(clientFor(t, { login: { user: "a:b", password: "" } }).get(server.url), { code: "BAD_OPTION" });
});

test("a stream that a challenge has spent is an error, and the next call is let in at once", async (t) => {
  const server = await guarded(t, DIGEST);
  const client = clientFor(t, { login });
  await assert.rejects(client.post(server.url, pieces("a")), { code: "BODY_NOT_REPLAYABLE", status: 401 });
  assert.equal(await client.postContent(server.url, pieces("a", "b")), "inab");
  assert.equal(await clientFor(t, { login }).postContent(server.url, new Blob(["c"])), "inc");
});

test("with Expect, a stream waits until the login has been accepted", async (t) => {
  const { server } = await start(t, async (req, res) => {
    if (isRightDigest(req.fields.get("authorization"), req, "ada", login.password)) return res.end(await req.text());
    await res.writeHead(401, { "WWW-Authenticate": DIGEST }).end();
  });
  const client = clientFor(t, { login, headers: { Expect: "100-continue" } });
  assert.equal(await client.postContent(server.url, pieces("a", "b")), "ab");
});

test("the answer carries the cookies of its challenge, and through a proxy names the path", async (t) => {
  const server = await origin(t, (it) => isIn(it) ? reply(it.get("cookie")) : refuse(DIGEST, { "Set-Cookie": "s=1" }));
  const client = clientFor(t, { login, cookies: new CookieJar(), proxy: (await httpProxy(t)).url });
  assert.equal(await client.getContent(`${server.url}/a?b`), "s=1");
});

test("a login that cannot be used is refused without being shown", async () => {
  for (
    const bad of [
      "ada:s3cret",
      { username: "ada", password: "s3cret" },
      { user: "s3cret" },
      { user: "ada", password: "s3cret\r\n" },
      { user: "\ufeffada", password: "s3cret" },
      false,
    ]
  ) {
    const error = await failure(new AsyncHttpClient().get("http://localhost:1/", { login: bad }));
    assert.equal(error.code, "BAD_OPTION");
    assert.doesNotMatch(error.message, /s3cret/);
  }
});

test("a name that Basic cannot send does not fail later calls that need no login", async (t) => {
  const server = await origin(t, (request) => request.index === 0 ? refuse('Basic realm="lab"') : reply("open"));
  const client = clientFor(t, { login: { user: "a:b", password: "c" } });
  await assert.rejects(client.get(`${server.url}/private`), { code: "BAD_OPTION" });
  assert.equal(await client.getContent(`${server.url}/public`), "open");
  assert.deepEqual(schemesOf(server), [undefined, undefined]);
});
