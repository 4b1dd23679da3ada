// Proxies made of netkit's own parts, so that the faults strike those too. Both lead to port 80, whatever is asked.
import { HttpConnection } from "../../mod.ts";

/** Copies both ways until either side ends. A write is not awaited, so that a stalled one cannot hide an end. */
async function splice(run, near) {
  let far;
  const copy = async (from, to) => {
    for (let bytes; (bytes = await from.read()) !== null;) to.write(bytes);
  };
  try {
    far = await run.network.server.connect({ hostname: "h", port: 80 });
    await Promise.race([copy(near, far), copy(far, near)]);
  } catch (error) {
    run.checkError(error);
  } finally {
    near.close();
    far?.close();
  }
}

export function tunnelProxy(run) {
  return run.serve(3128, async (_req, res) => splice(run, await res.upgrade(200)));
}

/** Expects the login `u:p` and the host `h`. */
export async function socksProxy(run) {
  const listener = await run.network.server.listen({ port: 1080 });
  const steps = [[4, [5, 2]], [5, [1, 0]], [8, [5, 0, 0, 3, 1, 112, 0, 0]]];
  const connections = [];
  const greet = async (connection) => {
    try {
      for (const [size, reply] of steps) {
        if (await connection.readData(new Uint8Array(size)) < size) return;
        await connection.write(Uint8Array.from(reply));
      }
      await splice(run, connection.detach());
    } finally {
      connection.close();
    }
  };
  (async () => {
    for await (const socket of listener) {
      const connection = new HttpConnection(socket, { readTimeout: run.limit("stall") });
      connections.push(socket);
      run.watchHandler(greet(connection));
    }
  })();
  run.servers.push({
    close(options) {
      listener.close();
      if (options?.timeout === 0) connections.forEach((socket) => socket.close());
    },
  });
}
