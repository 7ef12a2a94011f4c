// `console`, on the module's standard output and error.

import { native, wellFormed } from "./native.ts";

type Stream = "stdout" | "stderr";

let indentation = "";
const counts = new Map<string, number>();
const starts = new Map<string, number>();

function print(stream: Stream, values: unknown[]): void {
  const isPlain = values.length === 1 && typeof values[0] === "string";
  const text = isPlain ? values[0] : native.load<typeof import("./inspect.ts")>("./inspect.ts").format(...values);
  native.system.print(stream, `${indentation}${wellFormed(text).replaceAll("\n", `\n${indentation}`)}\n`);
}

const log = (...values: unknown[]): void => print("stdout", values);
const error = (...values: unknown[]): void => print("stderr", values);

function group(...values: unknown[]): void {
  if (values.length > 0) log(...values);
  indentation += "  ";
}

function timeLog(label = "default"): void {
  const start = starts.get(label);
  if (start !== undefined) log(`${label}: ${(performance.now() - start).toFixed(3)}ms`);
}

export const console = {
  log,
  info: log,
  debug: log,
  dir: (value: unknown): void => log(value),
  table: (rows: unknown): void => log(rows),
  error,
  warn: error,
  group,
  groupCollapsed: group,
  timeLog,

  groupEnd(): void {
    indentation = indentation.slice(2);
  },

  trace(...values: unknown[]): void {
    error("Trace:", ...values);
    error(String(new Error().stack).split("\n").slice(1).join("\n"));
  },

  assert(condition?: unknown, ...values: unknown[]): void {
    if (!condition) error(values.length > 0 ? "Assertion failed:" : "Assertion failed", ...values);
  },

  count(label = "default"): void {
    counts.set(label, (counts.get(label) ?? 0) + 1);
    log(`${label}: ${counts.get(label)}`);
  },

  countReset(label = "default"): void {
    counts.delete(label);
  },

  time(label = "default"): void {
    starts.set(label, performance.now());
  },

  timeEnd(label = "default"): void {
    timeLog(label);
    starts.delete(label);
  },
};
