// The encodings of the WHATWG Encoding Standard. Node takes its tables from ICU, which departs from the standard in
// places; this file evens that out.

/** A character encoding. */
export interface Encoding {
  /** Its name in the standard. */
  readonly name: string;
  /** Invalid bytes become U+FFFD. A byte-order mark is kept. */
  decode(bytes: Uint8Array): string;
}

const REPLACEMENT = 0xfffd;

/** Labels that Python and Windows programs send, and that the standard lacks. */
const ALIASES: Record<string, string> = {
  "latin-1": "windows-1252",
  cp932: "shift_jis",
  cp936: "gb18030",
  cp949: "euc-kr",
  cp950: "big5",
};

/** The bytes for which ICU has another character. */
const CORRECTIONS: Record<string, Record<number, number>> = {
  "koi8-u": { 0xae: 0x45e, 0xbe: 0x40e },
  "windows-1253": { 0xaa: 0xfffd },
  "windows-1255": { 0xca: 0x5ba },
};

/** From 0xA1 on. Node 20 lacks this encoding. */
const ISO_8859_16 =
  "ĄąŁ€„Š§š©Ș«Ź\u00adźŻ°±ČłŽ”¶·žčș»ŒœŸżÀÁÂĂÄĆÆÇÈÉÊËÌÍÎÏĐŃÒÓÔŐÖŚŰÙÚÛÜĘȚßàáâăäćæçèéêëìíîïđńòóôőöśűùúûüęțÿ";

let known: Map<string, Encoding> | undefined;

/** The encoding that a `charset` label names, if any. */
export function findEncoding(label: string): Encoding | undefined {
  if (label.length > 64) return undefined; // A form looks its label up for every field.
  const key = label.trim().toLowerCase();
  let encoding = known?.get(key);
  if (encoding === undefined) {
    encoding = makeEncoding(Object.hasOwn(ALIASES, key) ? ALIASES[key] : key);
    // Only real labels are kept, so a peer cannot grow the map.
    if (encoding !== undefined) (known ??= new Map()).set(key, encoding);
  }
  return encoding;
}

function makeEncoding(label: string): Encoding | undefined {
  if (label === "iso-8859-16") return singleByte(label, (byte) => ISO_8859_16.charCodeAt(byte - 0xa1) || byte);
  if (label === "x-user-defined") return singleByte(label, (byte) => 0xf700 + byte);
  let decoder: TextDecoder;
  try {
    decoder = new TextDecoder(label, { ignoreBOM: true });
  } catch {
    return undefined;
  }
  const name = decoder.encoding;
  if (name === "gbk") return makeEncoding("gb18030");
  if (name === "euc-kr") return korean(decoder);
  if (name === "shift_jis") return shiftJis(decoder);
  if (/^(utf-|gb18030|big5|euc-jp|iso-2022-jp)/.test(name)) return { name, decode: (bytes) => decoder.decode(bytes) };
  return singleByte(name, (byte) => {
    // Without `stream`, Node 20 reads windows-1252 as ISO 8859-1.
    const unit = decoder.decode(Uint8Array.of(byte), { stream: true }).charCodeAt(0);
    if (name === "windows-874" && unit >= 0xe000) return REPLACEMENT; // ICU fills the gaps with private characters.
    return CORRECTIONS[name]?.[byte] ?? unit;
  });
}

function singleByte(name: string, upperHalf: (byte: number) => number): Encoding {
  const table = Uint16Array.from({ length: 256 }, (_, byte) => byte < 0x80 ? byte : upperHalf(byte));
  return {
    name,
    decode(bytes) {
      const units = new Uint16Array(bytes.length);
      for (let i = 0; i < bytes.length; i++) units[i] = table[bytes[i]];
      return fromCodeUnits(units);
    },
  };
}

/** ICU rotates three control characters, as IBM's systems did, so they are first rotated the other way. */
function shiftJis(decoder: TextDecoder): Encoding {
  const controls = [0x1a, 0x1c, 0x7f];
  const table = Uint8Array.from({ length: 256 }, (_, byte) => byte);
  for (const byte of controls) table[decoder.decode(Uint8Array.of(byte)).charCodeAt(0)] = byte;
  return {
    name: "shift_jis",
    decode(bytes) {
      if (!controls.some((byte) => table[byte] !== byte && bytes.includes(byte))) return decoder.decode(bytes);
      const rotated = new Uint8Array(bytes.length);
      for (let i = 0; i < bytes.length; i++) rotated[i] = table[bytes[i]];
      return decoder.decode(rotated);
    },
  };
}

/** On the web "euc-kr" means Windows code page 949, which adds to ICU's table every other Hangul syllable, in order. */
function korean(decoder: TextDecoder): Encoding {
  const table = new Uint16Array(0x10000);
  for (let lead = 0xa1; lead < 0xff; lead++) {
    for (let trail = 0xa1; trail < 0xff; trail++) {
      const unit = decoder.decode(Uint8Array.of(lead, trail)).charCodeAt(0);
      const isPrivate = unit >= 0xe000 && unit < 0xf900;
      if (unit !== REPLACEMENT && !isPrivate) table[lead << 8 | trail] = unit;
    }
  }
  table[0xa2e6] = 0x20ac;
  table[0xa2e7] = 0xae;
  const taken = new Set(table);
  for (let pair = 0x8141, syllable = 0xac00; syllable <= 0xd7a3; syllable++) {
    if (taken.has(syllable)) continue;
    while (!isExtendedKorean(pair >> 8, pair & 0xff)) pair++;
    table[pair++] = syllable;
  }
  return {
    name: "euc-kr",
    decode(bytes) {
      const units = new Uint16Array(bytes.length);
      let length = 0;
      for (let i = 0; i < bytes.length; i++) {
        const lead = bytes[i];
        const trail = bytes[i + 1] ?? 0;
        const unit = lead < 0x80 ? lead : table[lead << 8 | trail] || REPLACEMENT;
        // An ASCII byte that makes no pair is read again by itself.
        if (lead > 0x80 && lead < 0xff && (unit !== REPLACEMENT || trail >= 0x80)) i++;
        units[length++] = unit;
      }
      return fromCodeUnits(units.subarray(0, length));
    },
  };
}

function isExtendedKorean(lead: number, trail: number): boolean {
  const isLetter = (trail >= 0x41 && trail <= 0x5a) || (trail >= 0x61 && trail <= 0x7a);
  return isLetter || (trail >= 0x81 && trail <= (lead < 0xa1 ? 0xfe : 0xa0));
}

function fromCodeUnits(units: Uint16Array): string {
  let text = "";
  for (let at = 0; at < units.length; at += 8192) {
    text += Reflect.apply(String.fromCharCode, undefined, units.subarray(at, at + 8192));
  }
  return text;
}
