import assert from "node:assert/strict";
import { test } from "node:test";
import { parseChallenges } from "../../http/client/login/challenge.ts";
import { AsyncHttpClient } from "../../mod.ts";
import { clientFor, origin, reply } from "../client/helpers.ts";
import { digestParameters, isRightDigest } from "../support/digest.ts";
import { fuzz } from "../support/fuzz.ts";
import fc from "fast-check";

const textOf = (unit, options) => fc.array(unit, options).map((units) => units.join(""));
const token = textOf(fc.constantFrom(..."abXY019!#$%&'*+-.^_`|~"), { minLength: 1 });
const fieldText = textOf(
  fc.oneof(
    fc.constantFrom(...'"\\,= \t'),
    fc.integer({ min: 0x21, max: 0xff }).map((code) => String.fromCharCode(code === 0x7f ? 0x41 : code)),
  ),
);
const blank = fc.constantFrom("", " ", "\t ");
const quote = (text) => `"${text.replace(/["\\]/g, "\\$&")}"`;

const parameter = fc.record({
  name: token,
  value: fc.oneof(token.map((text) => [text, text]), fieldText.map((text) => [text, quote(text)])),
  blank,
});
const challenge = fc.record({
  scheme: token,
  parameters: fc.uniqueArray(parameter, { selector: ({ name }) => name.toLowerCase(), maxLength: 5 }),
});

test("challenges that follow the grammar are read back as they were written", () => {
  fc.assert(
    fc.property(fc.array(challenge, { maxLength: 4 }), fc.constantFrom(",", ", ", " ,, "), (challenges, comma) => {
      const spell = ({ name, value, blank }) => `${name}${blank}=${blank}${value[1]}`;
      const line = challenges.map(({ scheme, parameters }) => `${scheme} ${parameters.map(spell).join(comma)}`);
      assert.deepEqual(
        parseChallenges(line.join(comma)),
        challenges.map(({ scheme, parameters }) => ({
          scheme: scheme.toLowerCase(),
          parameters: new Map(parameters.map(({ name, value }) => [name.toLowerCase(), value[0]])),
        })),
      );
    }),
    fuzz(500),
  );
});

const login = { user: "ada", password: "s3cret" };
const WORDS = [
  "Digest ",
  "Digest nonce=",
  "Basic",
  "realm=",
  "opaque=",
  "qop=",
  "auth",
  "auth-int",
  "algorithm=",
  "MD5",
];
const MORE_WORDS = ["SHA-256", "-sess", "stale=true", "userhash=true", "charset=utf-8", "__proto__", ", ", ", ", '"'];

test("whatever a 401 says, the call ends with it after a few well-formed answers at most", async (t) => {
  let said;
  const server = await origin(t, () => reply("", { "WWW-Authenticate": said }, 401));
  await fc.assert(
    fc.asyncProperty(
      textOf(fc.oneof(fc.constantFrom(...WORDS), fc.constantFrom(...MORE_WORDS), fieldText), {
        maxLength: 20,
        size: "max",
      }),
      async (line) => {
        [said, server.requests.length] = [line, 0];
        const client = new AsyncHttpClient({ login });
        assert.equal((await client.get(server.url).finally(() => client.close())).status, 401);
        assert.ok(server.requests.length <= 4);
        for (const request of server.requests.slice(1)) {
          const answer = request.get("authorization");
          assert.ok(
            answer === `Basic ${btoa("ada:s3cret")}` || isRightDigest(answer, request, "ada", "s3cret"),
            answer,
          );
        }
      },
    ),
    fuzz(150),
  );
});

test("a realm, a nonce and an opaque value go back as they came", async (t) => {
  let said;
  const server = await origin(t, () => reply("", { "WWW-Authenticate": said }, 401));
  const client = clientFor(t, { login });
  await fc.assert(
    fc.asyncProperty(fc.record({ realm: fieldText, nonce: fieldText, opaque: fieldText }), async (values) => {
      said = `Digest qop=auth, ${Object.entries(values).map(([name, value]) => `${name}=${quote(value)}`)}`;
      await client.get(server.url);
      const { realm, nonce, opaque } = digestParameters(server.requests.at(-1).get("authorization"));
      assert.deepEqual({ realm, nonce, opaque }, { ...values });
    }),
    fuzz(100),
  );
});
