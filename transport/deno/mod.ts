/**
 * The adapter for Deno.
 *
 * @module
 */

import type { Transport } from "../types.ts";
import { connect } from "./_connect.ts";
import { listen } from "./_listen.ts";

/** Sockets by `Deno.connect` and `Deno.listen`. On another runtime its methods reject with a `ValueError`. */
export const denoTransport: Transport = { connect, listen };
