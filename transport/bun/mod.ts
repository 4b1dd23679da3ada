/**
 * The adapter for Bun.
 *
 * @module
 */

import type { Transport } from "../types.ts";
import { connect } from "./_connect.ts";
import { listen } from "./_listen.ts";

/** Sockets by `Bun.connect` and `Bun.listen`. On another runtime its methods reject with a `ValueError`. */
export const bunTransport: Transport = { connect, listen };
