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
  getSession(): Uint8Array | undefined;
  end(): void;
  /** Early releases of 1.2 lack it. */
  close?(): void;
  terminate(): void;
  pause(): void;
  resume(): void;
  ref(): void;
  unref(): void;
  setNoDelay(noDelay: boolean): boolean;
  setKeepAlive(enable: boolean, delay: number): boolean;
  upgradeTLS(options: Upgrade & { data: Data; socket: Handlers<Data> }): [raw: this, tls: this];
}

/** The last two are what Bun's own `node:tls` passes to take an accepted connection over. */
export interface Upgrade {
  tls: NativeTls;
  isServer?: boolean;
  initialData?: Uint8Array;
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
  rejectUnauthorized?: boolean;
  allowPartialTrustChain: boolean;
  /** As on the wire. */
  minVersion?: number;
  ciphers?: string;
  /** The `context` of one from `node:tls`. */
  secureContext?: unknown;
}

export type NativeOptions<Data> = ({ hostname: string; port: number } | { unix: string }) & {
  socket: Handlers<Data>;
  tls?: NativeTls;
  allowHalfOpen: boolean;
  reusePort?: boolean;
  localAddress?: string;
};

export interface BunApi {
  connect<Data>(options: NativeOptions<Data>): Promise<NativeSocket<Data>>;
  listen<Data>(
    options: NativeOptions<Data>,
  ): { readonly hostname: string; readonly port: number; stop(): void; unref(): void };
}

/** The `Bun` global. */
export function bun(): BunApi {
  return (globalThis as unknown as { Bun: BunApi }).Bun;
}
