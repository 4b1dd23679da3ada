// The worker's entry point. No module imports it.
import { serveCalls } from "./_worker.ts";

serveCalls();
