/**
 * The adapter for Node.
 *
 * @module
 */

import type { Transport } from "../types.ts";
import { connect } from "./_connect.ts";
import { listen } from "./_listen.ts";

/** Sockets by `node:net` and `node:tls`. On another runtime its methods reject with a `ValueError`. */
export const nodeTransport: Transport = { connect, listen };
