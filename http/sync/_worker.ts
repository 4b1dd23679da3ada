// The worker's side: an AsyncHttpClient for each blocking client, and the calls that are open on them.
import { ReadAbortedError } from "../../errors.ts";
import { adoptAuthorities } from "../../internal/host/thread_rules.ts";
import { connectToParent } from "../../internal/host/worker.ts";
import { AsyncHttpClient } from "../client/client.ts";
import { packError } from "./_errors.ts";
import type { Command, Reply } from "./_messages.ts";
import { WorkerCall } from "./_worker_call.ts";

/** A program that never returns to its event loop is never told of its garbage, so unread responses need a bound. */
const MOST_OPEN_CALLS = 1000;

export function serveCalls(): void {
  const clients = new Map<number, AsyncHttpClient>();
  /** The least recently used is first. */
  const calls = new Map<number, WorkerCall>();
  const send = connectToParent<Command, Reply>((command) => {
    switch (command.type) {
      case "start":
        return open(command.id).start(clientOf(command.client), command.order);
      case "read":
        return read(command.id, command.atLeast);
      case "answer":
        return calls.get(command.id)?.onAnswer(command.answer);
      case "cancel":
        return calls.get(command.id)?.cancel();
      case "trust":
        return adoptAuthorities(command.authorities);
      case "close client":
        return clients.get(command.client)?.close();
      case "forget client":
        // Its responses may still be read, and its idle connections expire by themselves.
        return clients.delete(command.client);
    }
  });

  function clientOf(id: number): AsyncHttpClient {
    let client = clients.get(id);
    if (client === undefined) clients.set(id, client = new AsyncHttpClient());
    return client;
  }

  function open(id: number): WorkerCall {
    if (calls.size >= MOST_OPEN_CALLS) [...calls.values()].find((call) => !call.busy)?.cancel();
    const call = new WorkerCall(id, send, () => calls.delete(id));
    calls.set(id, call);
    return call;
  }

  function read(id: number, atLeast: number): void {
    const call = calls.get(id);
    if (call === undefined) {
      const message = `Cannot read a response that was left unread while ${MOST_OPEN_CALLS} later ones were open: ` +
        "read or close each response";
      return send({ type: "failed", id, error: packError(new ReadAbortedError("ABANDONED", message)) });
    }
    calls.delete(id);
    calls.set(id, call);
    call.read(atLeast);
  }
}
