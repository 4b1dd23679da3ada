/** The 4 or 16 bytes of an IP address, or `undefined` if `text` is not one. */
export function ipBytes(text: string): number[] | undefined {
  if (/^\d{1,3}(\.\d{1,3}){3}$/.test(text)) {
    const bytes = text.split(".").map(Number);
    return bytes.every((byte) => byte <= 255) ? bytes : undefined;
  }
  if (!/^[\da-f:.]+$/i.test(text) || !URL.canParse(`http://[${text}]`)) return undefined;
  // The URL parser rewrites every spelling to hex groups with at most one "::".
  const [head, tail = []] = new URL(`http://[${text}]`).hostname.slice(1, -1).split("::")
    .map((half) => half === "" ? [] : half.split(":").map((group) => parseInt(group, 16)));
  const groups = [...head, ...Array<number>(8 - head.length - tail.length).fill(0), ...tail];
  return groups.flatMap((group) => [group >> 8, group & 0xff]);
}

/** Whether `address` is in `range`: an address, with `/bits` for a network. */
export function isInRange(address: number[], range: string): boolean {
  const [, base, prefix] = /^\[?([^[\]/]+)\]?(?:\/(\d+))?$/.exec(range) ?? [];
  const network = base === undefined ? undefined : ipBytes(base);
  const bits = Number(prefix ?? address.length * 8);
  if (network?.length !== address.length || bits > address.length * 8) return false;
  return address.every((byte, i) => (byte ^ network[i]) >> Math.min(8, Math.max(0, (i + 1) * 8 - bits)) === 0);
}

/** The usual spelling of an address of 4 or 16 bytes (RFC 5952). */
export function ipText(bytes: number[]): string {
  if (bytes.length !== 16) return bytes.join(".");
  const groups = Array.from({ length: 8 }, (_, i) => (bytes[2 * i] << 8 | bytes[2 * i + 1]).toString(16));
  return new URL(`http://[${groups.join(":")}]`).hostname.slice(1, -1);
}

/** Whether `value` is an IP address that every system reads alike. Some take a leading zero to mean octal. */
export function isIpAddress(value: unknown): value is string {
  if (typeof value !== "string") return false;
  if (value.includes(":")) return ipBytes(value.replace(/%[\w.-]+$/, "")) !== undefined;
  return ipBytes(value)?.join(".") === value;
}
