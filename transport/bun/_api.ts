// The part of Bun's API that the adapter uses. Bun's own types cannot be loaded beside Deno's.

export interface NativeSocket<Data> {
  data: Data;
  readonly authorized: boolean;
  readonly alpnProtocol: string | false | null;
  readonly localAddress: string | undefined;
  readonly localPort: number;
  readonly remoteAddress: string | undefined;
  readonly remotePort: number;
  /** Gives the count of bytes taken, or -1 once the socket is closed. */
  write(data: Uint8Array): number;
  getPeerCertificate(): { raw?: Uint8Array } | undefined;
  shutdown(): void;
  close(): void;
  terminate(): void;
  pause(): void;
  resume(): void;
  ref(): void;
  unref(): void;
  setNoDelay(noDelay: boolean): boolean;
  upgradeTLS(options: { data: Data; tls: NativeTls; socket: Handlers<Data> }): [raw: this, tls: this];
}

export interface Handlers<Data> {
  binaryType: "uint8array";
  open?(socket: NativeSocket<Data>): void;
  handshake(socket: NativeSocket<Data>, success: boolean, error: Error | null): void;
  data(socket: NativeSocket<Data>, chunk: Uint8Array): void;
  drain(socket: NativeSocket<Data>): void;
  end(socket: NativeSocket<Data>): void;
  error(socket: NativeSocket<Data>, error: Error): void;
  close(socket: NativeSocket<Data>, error?: Error): void;
}

export interface NativeTls {
  ca?: string[];
  cert?: string;
  key?: string;
  serverName?: string;
  ALPNProtocols?: Uint8Array;
  requestCert?: boolean;
  rejectUnauthorized: boolean;
}

export type NativeOptions<Data> = ({ hostname: string; port: number } | { unix: string }) & {
  socket: Handlers<Data>;
  tls?: NativeTls;
  allowHalfOpen: boolean;
  reusePort?: boolean;
};

export interface BunApi {
  connect<Data>(options: NativeOptions<Data>): Promise<NativeSocket<Data>>;
  listen<Data>(options: NativeOptions<Data>): { readonly hostname: string; readonly port: number; stop(): void };
}

/** The `Bun` global. */
export function bun(): BunApi {
  return (globalThis as unknown as { Bun: BunApi }).Bun;
}

/** ALPN names as they are sent, each after its length (RFC 7301, section 3.1). Bun takes no other form. */
export function encodeAlpn(names: string[] | undefined): Uint8Array | undefined {
  return names && Uint8Array.from(names.flatMap((name) => [name.length, ...new TextEncoder().encode(name)]));
}
