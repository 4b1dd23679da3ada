// Masking (RFC 6455, section 5.3). A key is a 32-bit integer whose highest byte applies first.

/** Below this many bytes, making a view of words costs more than it saves. */
export const WORDWISE_FROM = 128;
const KEYS_PER_BATCH = 1024;

let keys: Int32Array<ArrayBuffer> | undefined;
let keysLeft = 0;
let keyWord: Int32Array | undefined;
let keyView: DataView | undefined;

/** A key that no script can predict (section 10.3). They are drawn in batches, since each draw is slow. */
export function randomKey(): number {
  keys ??= new Int32Array(KEYS_PER_BATCH);
  if (keysLeft === 0) keysLeft = crypto.getRandomValues(keys).length;
  return keys[--keysLeft];
}

/** Masks or unmasks a range in place, and returns the key for the bytes that follow it. */
export function mask(bytes: Uint8Array, start: number, end: number, key: number): number {
  if (end - start < WORDWISE_FROM) return maskBytes(bytes, start, end, key);
  const aligned = start + (-(bytes.byteOffset + start) & 3);
  const count = Math.floor((end - aligned) / 16) * 4;
  key = maskBytes(bytes, start, aligned, key);
  maskWords(new Int32Array(bytes.buffer, bytes.byteOffset + aligned, count), inMemoryOrder(key));
  return maskBytes(bytes, aligned + count * 4, end, key);
}

/** Copies a short range, with no view made on the way, and unmasks it. A `key` of 0 changes nothing. */
export function unmaskedCopy(bytes: Uint8Array, start: number, end: number, key: number): Uint8Array<ArrayBuffer> {
  const copy = new Uint8Array(end - start);
  for (let i = 0; i < copy.length; i++) {
    key = key << 8 | key >>> 24;
    copy[i] = bytes[start + i] ^ key;
  }
  return copy;
}

function maskBytes(bytes: Uint8Array, start: number, end: number, key: number): number {
  for (let at = start; at < end; at++) {
    key = key << 8 | key >>> 24;
    bytes[at] ^= key;
  }
  return key;
}

/** Takes four words a round, so their count must be a multiple of four. */
function maskWords(words: Int32Array, word: number): void {
  for (let i = 0; i < words.length; i += 4) {
    words[i] ^= word;
    words[i + 1] ^= word;
    words[i + 2] ^= word;
    words[i + 3] ^= word;
  }
}

function inMemoryOrder(key: number): number {
  keyWord ??= new Int32Array(1);
  (keyView ??= new DataView(keyWord.buffer)).setInt32(0, key);
  return keyWord[0];
}
