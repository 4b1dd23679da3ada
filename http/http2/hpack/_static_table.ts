// RFC 7541, appendix A.
import { Field, roleOf } from "./field.ts";

const ENTRIES = ":authority|:method=GET|:method=POST|:path=/|:path=/index.html|:scheme=http|:scheme=https|" +
  ":status=200|:status=204|:status=206|:status=304|:status=400|:status=404|:status=500|accept-charset|" +
  "accept-encoding=gzip, deflate|accept-language|accept-ranges|accept|access-control-allow-origin|age|allow|" +
  "authorization|cache-control|content-disposition|content-encoding|content-language|content-length|" +
  "content-location|content-range|content-type|cookie|date|etag|expect|expires|from|host|if-match|" +
  "if-modified-since|if-none-match|if-range|if-unmodified-since|last-modified|link|location|max-forwards|" +
  "proxy-authenticate|proxy-authorization|range|referer|refresh|retry-after|server|set-cookie|" +
  "strict-transport-security|transfer-encoding|user-agent|vary|via|www-authenticate";

export const STATIC_ENTRIES = 61;
/** The size that a dynamic table starts with, which netkit never raises. */
export const TABLE_SIZE = 4096;

let table: Field[] | undefined;

/** The entry with index 1 is at 0. */
export function staticTable(): readonly Field[] {
  return table ??= ENTRIES.split("|").map((entry) => {
    const [name, value = ""] = entry.split("=");
    return new Field(name, value, roleOf(name));
  });
}
