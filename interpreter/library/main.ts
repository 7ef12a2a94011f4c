// One call from start to end. The engine calls `start`, and then `step` whenever no promise has work left.

import "./globals.ts";
import { type Call, argumentsByName, call } from "./call.ts";
import { native, wellFormed } from "./native.ts";

/** `tag` is a case of the WIT's `output` or `failure`. */
export interface Ending {
  tag: string;
  text: string;
  completions?: { value: string; description: string | undefined }[];
}

let ending: Ending | undefined;
/** A function that returns nothing may still have timers that print its result. */
let waitsForTimers = false;
const unhandledRejections = new Map<object, unknown>();

native.onRejection = (promise, reason, isHandled) => {
  if (isHandled) unhandledRejections.delete(promise);
  else unhandledRejections.set(promise, reason);
};

export function start(completing: [argument: string, prefix: string] | undefined): void {
  const work = native.job.isCheck ? check() : completing ? complete(...completing) : run();
  work.then(
    (result) => (ending = result),
    (error) => (ending = fail(error)),
  );
}

/** Runs the next timer, or else tells how the call ends. */
export function step(): Ending | undefined {
  if (ending && (native.job.isCheck || !isSuccess(ending))) return ending;
  // As in Node, an error that nobody waits for is still an error.
  for (const reason of unhandledRejections.values()) return fail(reason);
  if (ending && !waitsForTimers) return ending;

  try {
    if (native.load<typeof import("./timers.ts")>("./timers.ts").runNextTimer()) return undefined;
  } catch (error) {
    return fail(error);
  }
  const cause = "it waits for a promise that nothing is left to settle; call `resolve` or `reject` on every path";
  return ending ?? { tag: "other", text: `${native.job.path}: ${cause}` };
}

export function fail(error: unknown): Ending {
  return failure().endingFor(error);
}

function failure(): typeof import("./failure.ts") {
  return native.load("./failure.ts");
}

function isSuccess({ tag }: Ending): boolean {
  return tag === "text" || tag === "prompt";
}

async function run(): Promise<Ending> {
  const script = await import("virgule:script");
  if (typeof script.default !== "function") throw failure().noFunction();

  const result: unknown = await (script.default as (args: object, call: Call) => unknown)(argumentsByName(), call);
  // `() => setTimeout(…)` means to return nothing.
  if (result === undefined || result === null || Object(result).hasRef) {
    waitsForTimers = true;
    return { tag: "text", text: "" };
  }
  if (typeof result !== "object" && typeof result !== "function") return { tag: "text", text: wellFormed(result) };
  if ("tag" in result && "val" in result && (result.tag === "prompt" || result.tag === "text")) {
    return { tag: result.tag, text: wellFormed(result.val) };
  }
  throw new TypeError("a command returns a string or `prompt(text)`; use `JSON.stringify` for an object");
}

async function complete(argument: string, prefix: string): Promise<Ending> {
  const script = await import("virgule:script");
  const completions = [];
  for (const item of (await script.complete?.(argument, prefix, call)) ?? []) {
    const { value, description } = typeof item === "object" ? item : { value: item, description: undefined };
    completions.push({ value: wellFormed(value), description: description ? wellFormed(description) : undefined });
  }
  return { tag: "text", text: "", completions };
}

async function check(): Promise<Ending> {
  try {
    await import("./check.ts");
  } catch (error) {
    if (error !== "stop") return { tag: "text", text: JSON.stringify(failure().faultOf(error)) };
  }
  return { tag: "text", text: "" };
}
