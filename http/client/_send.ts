// The steps that every call takes.
import { codingsOf, DecodedBody } from "../exchange/decoding.ts";
import { bodyOf } from "../exchange/reader.ts";
import { HeaderFields } from "../message/fields.ts";
import { closingOnError } from "./_discarding.ts";
import type { Pool } from "./_pool.ts";
import { MeteredBody } from "./_progress.ts";
import { followRedirects } from "./_redirect.ts";
import { transmit } from "./_transmit.ts";
import type { Send } from "./call.ts";
import { runHooks } from "./hooks.ts";
import { answerChallenges, type KeptAnswers } from "./login/step.ts";
import { retryFailures } from "./retry/step.ts";

export function sendThrough(pool: Pool): Send {
  const closed = () => pool.closed;
  const answers: KeptAnswers = new Map();
  const steps = (send: Send) =>
    followRedirects(retryFailures(answerChallenges(exchangeCookies(send), answers), closed));
  const sendOne = transmit(pool);
  const plain = prepareBody(steps(sendOne));
  // A hook may read any response, so each has to be ready for that.
  const hooked = steps(runHooks(prepareBody(sendOne), closed));
  return (call) => call.settings.onRequest || call.settings.onResponse ? hooked(call) : plain(call);
}

/** Wraps `send` so that the jar, if there is one, adds its cookies to the request and stores the response's. */
function exchangeCookies(send: Send): Send {
  return (call) => {
    const jar = call.settings.cookies;
    if (jar === undefined) return send(call);
    const { href } = call.location;
    const sendWith = (stored: string | undefined) => {
      const fields = new HeaderFields(call.fields);
      // One field only (RFC 6265, section 5.4).
      if (stored !== undefined) fields.set("Cookie", [...fields.getAll("cookie"), stored].join("; "));
      return send({ ...call, fields }).then((response) =>
        closingOnError(response, () => {
          for (const cookie of response.fields.getAll("set-cookie")) jar.set(cookie, href);
          return response;
        })
      );
    };
    // The blocking client's jar is on another thread, and answers with a promise.
    const stored = (call.omitted?.has("cookie") ? undefined : jar.get(href)) as string | undefined | Promise<string>;
    return stored instanceof Promise ? stored.then(sendWith) : sendWith(stored);
  };
}

/** Wraps `send` so that the response's body reports its progress and reads decoded. */
function prepareBody(send: Send): Send {
  return (call) =>
    send(call).then((response) =>
      closingOnError(response, () => {
        const { onProgressChanged, decompress, codings, lenient } = call.settings;
        const body = bodyOf(response);
        if (onProgressChanged) body.addStep(() => new MeteredBody(body.inlet.body, onProgressChanged), false);
        if (!decompress || body.inlet.body.length === 0) return response;
        for (const coding of codingsOf(response.header, codings)) {
          body.addStep((source) => new DecodedBody(source, coding, lenient), true);
        }
        return response;
      })
    );
}
