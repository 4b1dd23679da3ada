import { ValueError } from "../../errors.ts";
import type { RequestHead } from "../message/carrier.ts";
import type { HeaderFields } from "../message/fields.ts";
import { OutgoingMessage } from "./outgoing_message.ts";

export class OutgoingRequest extends OutgoingMessage<RequestHead> {
  #method = "";
  #target = "";

  /** `method` and `target` have been checked, and `fields` becomes the request's own. */
  writeHead(method: string, target: string, fields: HeaderFields): void {
    this.setHead(fields);
    this.#method = method;
    this.#target = target;
  }

  /** Says that there is no body, so that no `Content-Length` is added. */
  omitLength(): void {
    this.declared ??= 0;
  }

  protected supplyHead(): void {
    throw new ValueError("NO_HEAD", "Cannot write a request's body before writeHead");
  }

  protected makeHead(fields: HeaderFields | undefined, length: number | undefined, addsLength: boolean): RequestHead {
    const method = this.#method;
    // RFC 9110, section 8.6: an empty body is stated only where the method expects one.
    addsLength &&= length !== 0 || method === "POST" || method === "PUT" || method === "PATCH";
    return { method, target: this.#target, fields, length, addsLength };
  }
}
