import type { ClientResponse } from "../../exchange/client_response.ts";
import { HeaderFields } from "../../message/fields.ts";
import { closingOnError } from "../_discarding.ts";
import { type Call, decides, type Send } from "../call.ts";
import type { Login } from "../options.ts";
import { notReplayable } from "../payload.ts";
import type { Answer } from "./_answer.ts";
import { basicAnswer } from "./_basic.ts";
import { type DigestAnswer, digestAnswer } from "./_digest.ts";
import { type Challenge, nextNonce, parseChallenges } from "./challenge.ts";

/** A client's, by origin and login. The oldest is first. */
export type KeptAnswers = Map<string, Answer>;

const MOST_ANSWERS_KEPT = 256;
/** A server could call every nonce stale. */
const MOST_CHALLENGES = 3;

/** Wraps `send` so that a call with a `login` answers a 401, and later calls to that origin reuse the answer. */
export function answerChallenges(send: Send, kept: KeptAnswers): Send {
  function keep(key: string, answer: Answer): void {
    kept.delete(key);
    kept.set(key, answer);
    if (kept.size > MOST_ANSWERS_KEPT) kept.delete(kept.keys().next().value!);
  }

  async function logIn(call: Call, login: Login): Promise<ClientResponse> {
    const key = JSON.stringify([call.location.origin.href, call.settings.socketPath, login.user, login.password]);
    let answer = kept.get(key)?.covers(call) ? kept.get(key) : undefined;
    for (let answered = 0;; answered++) {
      const response = await send(answer === undefined ? call : authorized(call, answer));
      if (response.status !== 401) {
        const renewed = answer && withNextNonce(answer, response, login);
        if (renewed !== undefined) keep(key, renewed);
        return response;
      }
      const next = closingOnError(response, () => strongestAnswer(response, call, login));
      if (next === undefined || answered === MOST_CHALLENGES || isRefusal(next.challenge, answer, answered > 0)) {
        if (kept.get(key) === answer) kept.delete(key);
        return response;
      }
      response.close();
      // Calls that run at once may be given one nonce, and must then share its count.
      const shared = kept.get(key);
      keep(key, answer = shared?.covers(call) && isSame(shared.challenge, next.challenge) ? shared : next);
      if (call.payload?.isSpent) throw notReplayable("answer the 401", "log in with another request first", 401);
    }
  }

  return (call) => {
    const { login } = call.settings;
    return login === undefined || decides(call, "authorization") ? send(call) : logIn(call, login);
  };
}

function authorized(call: Call, answer: Answer): Call {
  return { ...call, fields: new HeaderFields(call.fields).add("Authorization", answer.authorization(call)) };
}

function strongestAnswer({ fields }: ClientResponse, call: Call, login: Login): Answer | undefined {
  const challenges = fields.getAll("www-authenticate").flatMap(parseChallenges);
  let best: DigestAnswer | undefined;
  for (const challenge of challenges) {
    const answer = challenge.scheme === "digest" ? digestAnswer(challenge, login) : undefined;
    if (answer?.covers(call) && answer.strength > (best?.strength ?? 0)) best = answer;
  }
  const basic = challenges.find(({ scheme }) => scheme === "basic");
  return best ?? (basic && basicAnswer(basic, login, call));
}

/** Whether `challenge` says that the password in `sent` is wrong. A kept nonce may only have been forgotten. */
function isRefusal(challenge: Challenge, sent: Answer | undefined, wasFresh: boolean): boolean {
  if (challenge.scheme === "basic") return wasFresh || sent?.challenge.scheme === "basic";
  return wasFresh && challenge.parameters.get("stale")?.toLowerCase() !== "true";
}

function isSame(a: Challenge, b: Challenge): boolean {
  const names = ["realm", "nonce", "opaque", "algorithm", "qop"];
  return a.scheme === b.scheme && names.every((name) => a.parameters.get(name) === b.parameters.get(name));
}

function withNextNonce({ challenge }: Answer, { fields }: ClientResponse, login: Login): Answer | undefined {
  const { scheme, parameters } = challenge;
  const nonce = scheme === "digest" ? nextNonce(fields.get("authentication-info") ?? "") : undefined;
  if (nonce === undefined || nonce === parameters.get("nonce")) return undefined;
  return digestAnswer({ scheme, parameters: new Map(parameters).set("nonce", nonce) }, login);
}
