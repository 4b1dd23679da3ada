export { acceptWebSocket, type AcceptWebSocketOptions } from "./accept.ts";
export { connectWebSocket, type ConnectWebSocketOptions } from "./connect.ts";
export type {
  WebSocketCloseStatus,
  WebSocketCompressOptions,
  WebSocketConnection,
  WebSocketData,
  WebSocketMessage,
  WebSocketOptions,
} from "./types.ts";
export { upgradeWebSocket, type WebSocketUpgrade } from "./upgrade.ts";
