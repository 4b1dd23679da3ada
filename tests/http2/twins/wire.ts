// Stands in for support/wire.ts. A test still writes and reads HTTP/1.1, but a gateway lies between it and netkit.
import { connect } from "../../../mod.ts";
import { listenThroughGateway } from "./gateway_to_script.ts";
import { connectThroughGateway } from "./gateway_to_server.ts";
import * as wire from "../../support/wire.ts";

export * from "../../support/wire.ts";

export function dial(t, server, { transport = { connect }, ...options } = {}) {
  const gateway = { connect: (where) => connectThroughGateway(transport, where) };
  return wire.dial(t, server, { ...options, transport: gateway });
}

export function scriptedServer(t, script, options) {
  return wire.scriptedServer(t, script, { ...options, transport: { listen: listenThroughGateway } });
}
