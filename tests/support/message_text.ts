export const utf8 = (text) => new TextEncoder().encode(text);

/** One byte for each character. */
export const latin1 = (text) => Uint8Array.from(text, (character) => character.charCodeAt(0));
