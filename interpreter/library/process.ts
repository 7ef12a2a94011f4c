// `process`, as far as a script has one.

import { missing, unavailable } from "./missing.ts";
import { native, wellFormed } from "./native.ts";

function outputStream(name: "stdout" | "stderr") {
  // Node's gives `true`, which a function that ends with this call would make its result.
  const write = (data: string | Uint8Array): void => {
    native.system.print(name, typeof data === "string" ? wellFormed(data) : native.text.decodeUtf8(data));
  };
  return { write, isTTY: false };
}

/** The variables in `capabilities.env` that are set, and those for the script's own folders. */
export const env: Record<string, string | undefined> = Object.fromEntries(native.system.variables());
/** As in Node, the caller's words start at the third. */
export const argv = ["virgule", native.job.path, ...native.call.words()];
export const platform = "wasi";
export const stdout = outputStream("stdout");
export const stderr = outputStream("stderr");

export function cwd(): string {
  return "/";
}

export function nextTick<Values extends unknown[]>(callback: (...values: Values) => void, ...values: Values): void {
  queueMicrotask(() => callback(...values));
}

export const { exit } = missing("process", ["exit"], "return the result, or throw an error");
export const { chdir } = missing("process", ["chdir"], "paths start at the workspace; use `path.join`");
export const { hrtime, uptime } = missing("process", ["hrtime", "uptime"], "use `performance.now()`");
export const { on, once } = missing("process", ["on", "once"], "use `try` and `finally`");

export const process = {
  argv, chdir, cwd, env, exit, hrtime, nextTick, on, once, platform, stderr, stdout, uptime,
  // Packages look here to tell whether they are in Node.
  versions: {},

  get exitCode(): undefined {
    return undefined;
  },

  set exitCode(status: number | undefined) {
    if (status) throw unavailable("process.exitCode", "throw an error to fail");
  },

  get stdin(): never {
    throw unavailable("process.stdin", "use `call.input()`");
  },
};
export default process;
