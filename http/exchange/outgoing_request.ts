import { ValueError } from "../../errors.ts";
import type { HeaderFields } from "../message/fields.ts";
import { OutgoingMessage } from "./outgoing_message.ts";

export class OutgoingRequest extends OutgoingMessage {
  /** `method` and `target` have been checked, and `fields` becomes the request's own. */
  writeHead(method: string, target: string, fields: HeaderFields): void {
    this.setHead(`${method} ${target} HTTP/1.1\r\n`, fields);
    this.channel.requestMethod = method;
  }

  protected supplyHead(): void {
    throw new ValueError("NO_HEAD", "Cannot write a request's body before writeHead");
  }

  protected closingLines(size: number | undefined): string {
    const method = this.channel.requestMethod;
    // RFC 9110, section 8.6: an empty body is stated only where the method expects one.
    if (size === undefined || (size === 0 && method !== "POST" && method !== "PUT" && method !== "PATCH")) return "";
    return `Content-Length: ${size}\r\n`;
  }
}
