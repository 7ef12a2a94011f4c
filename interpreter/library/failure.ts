// From what a script threw to a message that names the author's file and line.

import type { Ending } from "./main.ts";
import { adviceForGlobal } from "./missing.ts";
import { native, wellFormed } from "./native.ts";
import { framesOf } from "./stack.ts";
import { InvalidArguments } from "./virgule.ts";

/** More callers than this are the middle of a recursion, or too far out to help. */
const MAX_CALLERS = 6;
/** A longer line is a bundle's. */
const MAX_EXCERPT = 160;
const MISSING_EXPORT = /^Could not find export '(.*)' in module '(.*)'$/;
const NO_FUNCTION = "the script has no function to run; give it `export default (args, call) => …`";

export function noFunction(): Error {
  return new Error(NO_FUNCTION);
}

export function endingFor(error: unknown): Ending {
  if (error instanceof InvalidArguments) return { tag: "invalid-arguments", text: wellFormed(error.message) };

  const { message, place, callers } = describe(error);
  if (callers.length > 0) native.system.print("stderr", wellFormed(callers.join("\n")));
  return { tag: tagOf(error), text: wellFormed(`${place}: ${message}`) };
}

/** A place's errors have a `payload`, and those of `node:fs` a `code`. */
function tagOf(error: unknown): string {
  const { payload, code } = Object(error);
  if (payload?.tag === "denied" || code === "EACCES") return "denied";
  return payload?.tag === "too-large" ? "too-large" : "other";
}

/** `ScriptFault` of the host. */
export function faultOf(error: unknown): { path: string; line: number | undefined; message: string; is_syntax: boolean } {
  const { message, place } = describe(error);
  const isSyntax = error instanceof Error && error.name === "SyntaxError" && !MISSING_EXPORT.test(error.message);
  return { ...partsOf(place), message: wellFormed(message), is_syntax: isSyntax };
}

function describe(error: unknown): { message: string; place: string; callers: string[] } {
  const script = native.job.path;
  if (!(error instanceof Error)) {
    const shown = native.load<typeof import("./inspect.ts")>("./inspect.ts").format(error);
    return { message: `${shown} (throw an \`Error\` to see its line)`, place: script, callers: [] };
  }

  // The engine links modules with no stack, and so with no place.
  const [, name, exporter] = MISSING_EXPORT.exec(error.message) ?? [];
  if (name === "default" && exporter === script) return { message: NO_FUNCTION, place: script, callers: [] };
  if (name) return { message: missingExport(name, exporter), place: native.findWord(name) ?? script, callers: [] };

  // The constructor of an author's own kind of error is not where that was thrown.
  const [first, ...rest] = framesOf(error).filter((frame, at) => at > 0 || !frame.startsWith(`${error.constructor.name} (`));
  const place = (first?.endsWith(")") ? first.slice(first.indexOf(" (") + 2, -1) : first) ?? script;
  const callers = [...new Set(rest)].slice(0, MAX_CALLERS).map((frame) => `called from ${frame}`);
  return { message: messageOf(error) + excerptFor(error, place), place, callers };
}

function missingExport(name: string, exporter: string): string {
  const cause = `\`${exporter}\` has no export \`${name}\``;
  if (exporter.startsWith("node:") || exporter === "virgule") return `${cause}; \`virgule.d.ts\` lists what it has`;
  if (exporter.endsWith("ts")) return `${cause}; if that is a type, write \`type\` before it`;
  return `${cause}; JSON and a bundle of CommonJS have only a default export`;
}

/** The engine's words for these do not say what they are about. */
function excerptFor(error: Error, place: string): string {
  const { path, line } = partsOf(place);
  const text = line && (error.message === "not a function" || error instanceof SyntaxError) && native.lineOf(path, line)?.trim();
  return text && text.length <= MAX_EXCERPT ? `, in \`${text}\`` : "";
}

function partsOf(place: string): { path: string; line: number | undefined } {
  const [, path = place, line] = /^(.*):(\d+):\d+$/.exec(place) ?? [];
  return { path, line: line ? Number(line) : undefined };
}

function messageOf(error: Error): string {
  let message = error.name === "Error" && error.message ? error.message : String(error);
  if (error instanceof AggregateError) message += ` (${error.errors.join("; ")})`;
  const [, undefinedName] = /^(\w+) is not defined$/.exec(error.message) ?? [];
  const advice = adviceForGlobal(undefinedName);
  if (advice) message += `; ${advice}`;
  if (error.cause instanceof Error) message += ` (caused by: ${error.cause.message})`;
  return message;
}
