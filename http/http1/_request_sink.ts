import type { RequestHead } from "../message/carrier.ts";
import type { HttpProtocol } from "../message/header.ts";
import { formatFields, framingLine, Http1Sink } from "./_sink.ts";

export class Http1RequestSink extends Http1Sink<RequestHead> {
  get protocol(): HttpProtocol {
    return "http/1.1";
  }

  protected formatHead(head: RequestHead): string {
    this.state.noteRequestWritten(head.method);
    const lines = formatFields(head.fields) + framingLine(head, this.hasChunks(head));
    return `${head.method} ${head.target} HTTP/1.1\r\n${lines}\r\n`;
  }

  protected hasChunks({ length }: RequestHead): boolean {
    return length === undefined;
  }
}
