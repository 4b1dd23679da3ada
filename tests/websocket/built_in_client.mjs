// Sends the runtime's own WebSocket through an echo server, and prints what came back.
import process from "node:process";

const messages = ["", "hé😀", "é".repeat(70_000), new Uint8Array(200_000).map((_, i) => i % 251)];
const socket = new WebSocket(process.argv[2], ["v1", "v2"]);
const echoed = [];
socket.binaryType = "arraybuffer";
socket.onopen = () => messages.forEach((message) => socket.send(message));
socket.onmessage = ({ data }) => {
  echoed.push(String(typeof data === "string" ? data : new Uint8Array(data)) === String(messages[echoed.length]));
  if (echoed.length === messages.length) socket.close(4000, "done");
};
socket.onclose = ({ code, wasClean }) => {
  console.log(JSON.stringify({ protocol: socket.protocol, echoed, code, wasClean }));
};
