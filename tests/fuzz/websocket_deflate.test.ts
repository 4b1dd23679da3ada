import assert from "node:assert/strict";
import { test } from "node:test";
import { acceptOffer, makeOffer, readAnswer } from "../../http/websocket/_extensions.ts";
import { Inflater } from "../../http/websocket/_inflater.ts";
import { Pace } from "../../http/websocket/_pace.ts";
import { deflateInTurn } from "../support/deflate.ts";
import { fuzz } from "../support/fuzz.ts";
import { toBytes, toText } from "../support/wire.ts";
import fc from "fast-check";

const NAME = "permessage-deflate";
const FLAGS = ["server_no_context_takeover", "client_no_context_takeover"];
const SIZES = ["server_max_window_bits", "client_max_window_bits"];
const ANSWER = new RegExp(`^${NAME}(; ${FLAGS[0]})?(; ${FLAGS[1]})?(; ${SIZES[0]}=([89]|1[0-5]))?$`);
const settings = fc.boolean().map((contextTakeover) => ({ minSize: 0, contextTakeover }));
const fault = (problem) => new RangeError(problem);

const blank = fc.constantFrom("", " ", "\t ");
const parameters = fc.record({
  key: fc.constantFrom(...FLAGS, ...SIZES, ...SIZES, "other"),
  bits: fc.option(fc.integer({ min: 7, max: 16 }), { freq: 2 }),
  quote: fc.constantFrom("", '"'),
  blank,
});
const offers = fc.record({ name: fc.constantFrom(NAME, NAME, "other"), terms: fc.array(parameters, { maxLength: 3 }) });

function write({ name, terms }) {
  const valueOf = ({ bits, quote, blank }) => bits === null ? "" : `${blank}=${blank}${quote}${bits}${quote}`;
  return name + terms.map((term) => `${term.blank};${term.blank}${term.key}${valueOf(term)}`).join("");
}

function isValid({ name, terms }) {
  const fits = ({ key, bits }) =>
    bits === null ? FLAGS.includes(key) || key === SIZES[1] : SIZES.includes(key) && bits >= 8 && bits <= 15;
  return name === NAME && terms.every(fits) && new Set(terms.map(({ key }) => key)).size === terms.length;
}

test("the first valid offer is taken, on its own terms", () => {
  fc.assert(
    fc.property(fc.array(offers, { maxLength: 4 }), blank, settings, (list, blank, wanted) => {
      const agreement = acceptOffer(list.map(write).join(`${blank},${blank}`), wanted);
      const terms = list.find(isValid)?.terms;
      if (terms === undefined) return assert.equal(agreement, undefined);
      const find = (key) => terms.find((term) => term.key === key);
      assert.equal(agreement.windowBits, find(SIZES[0])?.bits ?? 15);
      assert.equal(agreement.keepsContext, wanted.contextTakeover && !find(FLAGS[0]));
      const [, forgets, peerForgets, , bits] = ANSWER.exec(agreement.answer);
      assert.deepEqual([!forgets, !peerForgets], [agreement.keepsContext, agreement.peerKeepsContext]);
      assert.equal(bits, find(SIZES[0])?.bits.toString());
    }),
    fuzz(1000),
  );
});

test("any text as an offer gets a well-formed answer or none, and as an answer is read or refused", () => {
  const word = fc.constantFrom(NAME, `${NAME}; `, ...FLAGS, ...SIZES, ...';,="\\ \t9', "10", "\xff");
  const texts = fc.array(fc.oneof({ arbitrary: word, weight: 20 }, fc.string({ maxLength: 2 })), { maxLength: 8 });
  fc.assert(
    fc.property(fc.constantFrom("", `${NAME};`), texts, settings, (start, words, wanted) => {
      const text = start + words.join("");
      assert.match(acceptOffer(text, wanted)?.answer ?? NAME, ANSWER);
      let windowBits = 15;
      try {
        windowBits = readAnswer(text, wanted, fault)?.windowBits ?? 15;
      } catch (error) {
        assert.ok(error instanceof RangeError, error);
      }
      assert.ok(Number.isInteger(windowBits) && windowBits >= 8 && windowBits <= 15);
    }),
    fuzz(2000),
  );
});

test("netkit's two sides come to the same terms", () => {
  fc.assert(
    fc.property(settings, settings, (ofClient, ofServer) => {
      const server = acceptOffer(makeOffer(ofClient), ofServer);
      const client = readAnswer(server.answer, ofClient, fault);
      const flags = [server.keepsContext, server.peerKeepsContext, client.keepsContext, client.peerKeepsContext];
      assert.deepEqual(flags, Array(4).fill(ofClient.contextTakeover && ofServer.contextTakeover));
    }),
    fuzz(20),
  );
});

/** The messages up to a fault, by the quick way where it applies or else always by the slow one. */
async function inflateAll(payloads, limit, isQuick) {
  const inflater = new Inflater(true, limit, new Pace());
  const results = [];
  try {
    for (const payload of payloads.map(toBytes)) {
      results.push(toText((isQuick && inflater.inflateQuickly(payload)) || await inflater.inflateSlowly(payload)));
    }
  } catch (error) {
    assert.equal(error.name, "ProtocolError", error);
    results.push(null);
  }
  return results;
}

const words = fc.array(fc.constantFrom("one ", "two ", "three", "\xff", "x".repeat(9000)), { maxLength: 12 });
const conversations = fc.array(words.map((list) => `<${list.join("")}`), { minLength: 1, maxLength: 4 });

test("both ways to inflate give what was sent", async () => {
  await fc.assert(
    fc.asyncProperty(conversations, fc.boolean(), async (texts, isQuick) => {
      assert.deepEqual(await inflateAll(await deflateInTurn(texts), Infinity, isQuick), texts);
    }),
    fuzz(30),
  );
});

test("both ways to inflate agree on a damaged message, and throw only ProtocolError", async () => {
  const edits = fc.tuple(fc.nat(), fc.nat(3), fc.uint8Array({ maxLength: 2 }));
  await fc.assert(
    fc.asyncProperty(conversations, edits, async (texts, [position, removed, added]) => {
      const payloads = await deflateInTurn(texts);
      const last = payloads.pop();
      const at = position % last.length;
      payloads.push(last.slice(0, at) + toText(added) + last.slice(at + removed) || "\x00");
      assert.deepEqual(await inflateAll(payloads, 50_000, true), await inflateAll(payloads, 50_000, false));
    }),
    fuzz(60),
  );
});
