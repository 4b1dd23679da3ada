// The built netkit in a process of its own: an echo server that compresses, and counts the bytes on its sockets.
import { acceptWebSocket, serve } from "../../dist/mod.js";
import { listen } from "../../dist/transport/mod.js";
import { offer } from "../support/commands.mjs";

const servers = [];
const traffic = { read: 0, written: 0 };

function counted(socket) {
  return {
    read: () => socket.read().then((bytes) => (traffic.read += bytes?.length ?? 0, bytes)),
    write: (bytes) => (traffic.written += bytes.length, socket.write(bytes)),
    closeWrite: () => socket.closeWrite(),
    close: () => socket.close(),
  };
}

const transport = {
  async listen(options) {
    const listener = await listen(options);
    return {
      address: listener.address,
      close: () => listener.close(),
      async *[Symbol.asyncIterator]() {
        for await (const socket of listener) yield counted(socket);
      },
    };
  },
};

offer({
  async serve(compress) {
    const server = await serve({ port: 0, transport }, async (req, res) => {
      if (req.path !== "/socket") return res.writeHead(200, { "Content-Type": "text/html" }).end();
      const ws = await acceptWebSocket(req, res, { compress });
      traffic.read = traffic.written = 0;
      for await (const message of ws) await ws.send(message);
    });
    servers.push(server);
    return server.url;
  },
  traffic: () => traffic,
}, () => servers.forEach((server) => server.close()));
