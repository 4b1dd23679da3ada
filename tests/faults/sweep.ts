// A program that strikes an exchange with each fault at each byte offset. It is driven by faults.test.ts.
import { offer } from "../support/commands.mjs";
import { exchanges } from "./exchanges.ts";
import { faults } from "./faults.ts";
import { Run } from "./run.ts";
import { World } from "./world.ts";

/** With the small one, writes wait and messages come in pieces. Neighbouring offsets take turns. */
const BUFFER_SIZES = [65536, 24];
/** The end of a write sets off a chain of promises in its reader, and a fault may come between any two links. */
const MOST_LAG = 8;
const SAMPLING_STRIDE = 7;
/** An `everydayStride` skips none of these. */
const FIRST_BOUNDARIES = 4;
const MOST_PROBLEMS_A_FAULT = 3;

/** Every way for `fault` to strike an exchange whose undisturbed course was seen on `network`. */
function* trapsFor(fault, { stride = 1, everydayStride = 1, bufferSizes = BUFFER_SIZES }, network, variant) {
  if (variant === 0) stride = Math.max(stride, everydayStride * (fault.sampled ? SAMPLING_STRIDE : 1));
  for (const direction of ["up", "down"]) {
    for (let offset = 0, turn = variant; offset <= network.count[direction]; offset += stride) {
      yield { fault, direction, offset, lag: 0, bufferSize: bufferSizes[turn++ % 2] };
    }
    for (const [index, offset] of network.boundaries[direction].entries()) {
      if (variant === 0 && index >= FIRST_BOUNDARIES && index % everydayStride !== 0) continue;
      for (const bufferSize of bufferSizes) yield { fault, direction, offset, lag: 0, bufferSize };
      for (let lag = 1; lag <= MOST_LAG && !fault.atRest; lag++) {
        yield { fault, direction, offset, lag: lag + (variant >> 1) * MOST_LAG, bufferSize: bufferSizes[variant % 2] };
      }
    }
  }
}

/** Each `variant` pairs the offsets with other buffer sizes, or lags. Only variant 0 skips any. */
async function sweep(name, variant) {
  const exchange = exchanges[name];
  const report = { runs: 0, completed: 0, problems: [] };
  const perform = async (label, bufferSize, trap) => {
    const run = new Run(world, exchange, bufferSize, trap);
    const problems = await run.perform();
    report.runs++;
    if (run.calls.every((call) => call.ended && call.error === undefined)) report.completed++;
    if (problems.length === 0) return run;
    report.problems.push(`${label}, buffers of ${bufferSize}: ${problems.join("; ")}`);
    await world.recover();
    return run;
  };

  const { network } = await perform("no fault", BUFFER_SIZES[0]);
  for (const [faultName, fault] of Object.entries(faults)) {
    const most = report.problems.length + MOST_PROBLEMS_A_FAULT;
    for (const trap of trapsFor(fault, exchange, network, variant)) {
      await perform(
        `${faultName} after ${trap.offset} bytes ${trap.direction}, lag ${trap.lag}`,
        trap.bufferSize,
        trap,
      );
      if (report.problems.length === most) break;
    }
  }
  return report;
}

Error.stackTraceLimit = 0; // Nearly every run makes errors, and their traces would take most of the time.
const world = new World();
offer({ sweep }, () => {});
