/** Where a socket is: a host and port, or the path of a Unix socket. */
export type Address = { hostname: string; port: number } | { path: string };

/** A version of TLS. */
export type TlsVersion = "TLSv1" | "TLSv1.1" | "TLSv1.2" | "TLSv1.3";

/** The certificate that a peer presented. */
export interface Certificate {
  /** Whose it is, with one line for each part of the name: `"O=Acme\nCN=alice"`. */
  readonly subject: string;
  /** Who signed it, in the same form. */
  readonly issuer: string;
  /** The host names, IP addresses, email addresses and URIs that it is for, with no prefix. */
  readonly altNames: string[];
  /** When it begins to be valid. */
  readonly validFrom: Date;
  /** When it expires. */
  readonly validTo: Date;
  /** The SHA-256 of `raw`, as pairs of upper-case hex digits with colons between them. */
  readonly fingerprint256: string;
  /** The certificate in DER. */
  readonly raw: Uint8Array;
}

/** Gives the IP addresses to dial for a host, most wanted first. To refuse the host, throw. */
export type Lookup = (hostname: string) => Promise<readonly string[]> | readonly string[];

/** TLS settings for the connecting side. Certificates and keys are PEM text, not paths. */
export interface TlsConnectOptions {
  /** The certificate authorities to trust, in place of the default ones. */
  ca?: string | readonly string[];
  /** A client certificate, followed by its chain. */
  cert?: string;
  /** The private key of `cert`. */
  key?: string;
  /** The bytes of a PKCS #12 file, in place of `cert` and `key`. */
  pfx?: Uint8Array;
  /** Opens an encrypted `key` or `pfx`. */
  passphrase?: string;
  /** The oldest version to accept. Defaults to "TLSv1.2". */
  minVersion?: TlsVersion;
  /** Also accepts TLS 1.0, small keys and old ciphers, for devices that will never be updated. Not on Deno. */
  legacy?: boolean;
  /** The name to send as SNI and to verify the certificate against. Defaults to the host that was dialled. */
  serverName?: string;
  /** The ALPN protocols to offer, most wanted first. */
  alpn?: readonly string[];
  /** Accepts any certificate for any name, which lets anyone on the path read and change the traffic. */
  insecure?: boolean;
}

/** TLS settings for the listening side. Certificates and keys are PEM text, not paths. */
export interface TlsListenOptions {
  /** The server's certificate, followed by its chain. */
  cert: string;
  /** The private key of `cert`. */
  key: string;
  /** Opens an encrypted `key`, and those in `certificates` that have no passphrase of their own. */
  passphrase?: string;
  /** More certificates, each sent to the clients that ask by SNI for one of its names. The rest get `cert`. */
  certificates?: readonly { cert: string; key: string; passphrase?: string }[];
  /** The oldest version to accept. Defaults to "TLSv1.2". */
  minVersion?: TlsVersion;
  /** The ALPN protocols to accept, most wanted first. */
  alpn?: readonly string[];
  /** Makes client certificates mandatory, and names the authorities that may sign them. */
  clientCa?: string | readonly string[];
}

/** TLS settings for the listening side, with the certificate and its key in one file. */
export interface PfxListenOptions extends Omit<TlsListenOptions, "cert" | "key"> {
  /** The bytes of a PKCS #12 file, which `passphrase` opens. */
  pfx: Uint8Array;
}

/** Where and how to connect. `signal` aborts the attempt and has no effect once it has succeeded. */
export type ConnectOptions =
  | {
    hostname: string;
    port: number;
    tls?: TlsConnectOptions;
    signal?: AbortSignal;
    /** Stands in for the system's resolver, for IP addresses too. Only the addresses that it gives are dialled. */
    lookup?: Lookup;
    /** The IP address of this machine to connect from. */
    localAddress?: string;
  }
  | { path: string; signal?: AbortSignal };

/** Where and how to listen. `hostname` defaults to `127.0.0.1`, and port 0 picks a free port. */
export type ListenOptions =
  | { hostname?: string; port: number; tls?: TlsListenOptions; reusePort?: boolean }
  | { path: string };

/** A stream of bytes in both directions. An adapter of your own needs only the first four methods. */
export interface Socket {
  /**
   * Gives the next bytes, which are the caller's to keep, or `null` at the end. One call at a time.
   * A chunk that spans its `buffer` owns it. Any other may share it with more of this connection's bytes.
   */
  read(): Promise<Uint8Array | null>;
  /** Takes all of `data`. A promise means "wait before writing more, or changing `data`". */
  write(data: Uint8Array): void | Promise<void>;
  /** Ends the writing side, and resolves once everything is flushed. Reading goes on. */
  closeWrite(): Promise<void>;
  /** Closes at once; pending calls reject. Calling it again does nothing. */
  close(): void;
  /** This end's address. */
  readonly localAddress?: Address;
  /** The peer's address. */
  readonly remoteAddress?: Address;
  /** Whether the bytes travel under TLS. */
  readonly secure?: boolean;
  /** The protocol that ALPN chose. An accepted socket knows it once a read or a write has succeeded. */
  readonly alpn?: string;
  /** The peer's certificate, known when `alpn` is. A listener asks for one only if it has `clientCa`. */
  readonly peerCertificate?: Certificate;
  /** Closes so that the peer sees an error, not the end of the stream, where the runtime can. */
  reset?(): void;
  /** Undoes `unref`. */
  ref?(): void;
  /** Lets the process exit while this socket is open. */
  unref?(): void;
  /**
   * Starts TLS as the client and gives the verified socket to use in place of this one. Rejects if a read or a
   * write is pending. Closing this socket ends the handshake, or later closes the secure one.
   */
  startTls?(options: TlsConnectOptions): Promise<Socket>;
}

/**
 * Yields the sockets that connect to an address, until it is closed; leaving a loop over it does not close it. With TLS
 * a socket is yielded before its handshake is done: its reads and writes wait, and reject if the handshake fails.
 */
export interface Listener extends AsyncIterable<Socket> {
  /** The address it listens on, with the port that was picked for port 0. */
  readonly address: Address;
  /** Stops listening and ends the iteration. Sockets already yielded stay open, and the rest are closed. */
  close(): void;
  /** Replaces all the TLS options of a listener that has some, for new connections. Bad ones throw and change nothing. */
  setTls?(options: TlsListenOptions | PfxListenOptions): void;
}

/** The way that platform-neutral code reaches sockets. */
export interface Transport {
  /** Opens a connection. With `tls`, it resolves only after the certificate and the host name are verified. */
  connect(options: ConnectOptions): Promise<Socket>;
  /** Starts listening. */
  listen(options: ListenOptions): Promise<Listener>;
}
