// Which of Node's flags a worker starts with. One that is given its own has none of the program's, and so no limits.

/** Node takes `_` for `-` in a flag's name. */
const PERMISSION_MODEL = /^--(experimental[-_])?permission/;
const CARRIED_OVER = /^--((no[-_])?allow[-_]|tls[-_]m(in|ax)[-_]v|dns[-_]result[-_]order)/;
const TAKES_VALUE = /^--(allow[-_]fs[-_](read|write)|dns[-_]result[-_]order)$/;
const CONFIG_FILE = /^--[\w-]*config[-_]file/;

/**
 * Keeps the flags for permissions and sockets, and drops the rest: Node would run the program's `--require` and
 * `--import` again in the worker.
 */
export function nodeWorkerOptions(): import("node:worker_threads").WorkerOptions {
  const flags = [...splitOptions(process.env.NODE_OPTIONS ?? ""), ...process.execArgv];
  const isInSight = flags.some((flag) => PERMISSION_MODEL.test(flag)) && !flags.some((flag) => CONFIG_FILE.test(flag));
  // Limits that cannot be read here reach the worker only with everything else.
  if (process.permission !== undefined && !isInSight) return {};
  return {
    execArgv: flags.filter((flag, i) =>
      PERMISSION_MODEL.test(flag) || CARRIED_OVER.test(flag) || TAKES_VALUE.test(flags[i - 1] ?? "")
    ),
    env: { ...process.env, NODE_OPTIONS: "" },
  };
}

/** Spaces separate, but for those in double quotes, where a backslash escapes. */
function splitOptions(text: string): string[] {
  return (text.match(/(?:[^ "]|"(?:[^"\\]|\\.)*")+/gs) ?? []).map((word) =>
    word.replace(/"((?:[^"\\]|\\.)*)"/gs, (_, quoted: string) => quoted.replace(/\\(.)/gs, "$1"))
  );
}
