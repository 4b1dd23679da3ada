// What can befall an exchange. `strike(run, relay, direction)` does it, and the rest says what may come of it:
//   losses    how many calls may fail: none, one, those that were given the signal, or all
//   code      the only error code that they may fail with
//   atRest    whether it waits for all to come to rest, so that the very moment at which it strikes is of no account
//   sampled   whether it is near enough to another fault to skip most offsets in an everyday run
//   limits    the time limits that are short enough to pass; the others never do, so that none can hide a hang

/** Lets what has arrived take its effect, aborts, and demands an end while the peer still hears and says nothing. */
function whileStalled(abort, hasEnded) {
  return (run, relay) => {
    const release = relay.hold();
    run.world.after(1, () => abort(run));
    run.world.after(500, () => {
      if (!hasEnded(run)) run.world.complain("hang: an abort waited for the peer");
      release();
    });
  };
}

export const faults = {
  "cut": { losses: "one", strike: (_run, relay) => relay.cut() },
  "half-close": { sampled: true, losses: "one", strike: (_run, relay, direction) => relay.halfClose(direction) },
  "reset": { losses: "one", strike: (_run, relay) => relay.reset() },
  "stall": { atRest: true, losses: "one", limits: ["stall", "close"], strike: (_run, relay) => relay.hold() },
  // Longer than a client waits for 100 Continue, or for the rest of a redirect's body.
  "stall that ends": {
    sampled: true,
    atRest: true,
    losses: "none",
    strike: (run, relay) => run.world.after(1200, relay.hold()),
  },
  "abort by signal": { losses: "signalled", strike: (run) => run.abort() },
  "abort by signal, stalled": {
    sampled: true,
    atRest: true,
    losses: "signalled",
    limits: ["close"],
    strike: whileStalled((run) => run.abort(), (run) => run.calls.every((call) => call.ended || !call.signalled)),
  },
  "client.close()": { sampled: true, losses: "all", code: "CLIENT_CLOSED", strike: (run) => run.closeClient() },
  "server.close()": { sampled: true, losses: "all", strike: (run) => run.closeServers() },
  "server cut-off, stalled": {
    atRest: true,
    losses: "all",
    strike: whileStalled((run) => run.closeServers({ timeout: 0 }), (run) => run.network.open("server") === 0),
  },
};
