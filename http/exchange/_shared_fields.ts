// `res.fields`: what code around a handler adds to its response.
import { HeaderFields } from "../message/fields.ts";
import { listHas, listMembers, sliceTrimmed } from "../message/syntax.ts";

/** These would misdescribe an error's text, or have a cache keep it in place of the body that was not sent. */
const ABOUT_THE_BODY =
  /^(content-(type|length|encoding|language|location|range|disposition|digest|md5)|(repr-)?digest|etag|last-modified|expires|accept-ranges|transfer-encoding|trailer)$/i;

/** Lays a handler's `own` fields over the `shared` ones. `Set-Cookie` and `Vary` add up. */
export function mergeFields(shared: HeaderFields, own: HeaderFields | undefined): HeaderFields {
  const merged = new HeaderFields(shared);
  if (own === undefined) return merged;
  for (const [name] of own) if (!/^(set-cookie|vary)$/i.test(name)) merged.delete(name);
  for (const [name, value] of own) merged.add(name, value);
  const vary = merged.getAll("vary");
  if (vary.length > 1) merged.set("Vary", withoutRepeats(vary.join(",")));
  return merged;
}

/** Removes from `fields` those that describe a body which an error has taken the place of. */
export function forgetBody(fields: HeaderFields): void {
  for (const [name] of [...fields]) if (ABOUT_THE_BODY.test(name)) fields.delete(name);
  const caching = fields.get("cache-control");
  if (!listHas(caching, "no-store") && !listHas(caching, "no-cache")) fields.delete("cache-control");
}

function withoutRepeats(list: string): string {
  const unseen = new Set(listMembers(list));
  return list.split(",").map((member) => sliceTrimmed(member)).filter((it) => unseen.delete(it.toLowerCase())).join(
    ", ",
  );
}
