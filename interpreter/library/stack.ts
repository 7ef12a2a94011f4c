// From the engine's stacks to those that Node has: with the message first, the author's own lines, and no frame of the library.

import { native } from "./native.ts";

const FRAME = "    at ";
/** A function that has no name of its own is not worth naming. */
const NAMELESS = ["<anonymous>", "<eval>", "default"];

export function rewritten(error: Error, stack: string): string {
  const frames = [];
  for (const frame of stack.split("\n")) {
    const [, name, path, line, column] = /^ {4}at (?:(.*?) \()?(.*):(\d+):(\d+)\)?$/.exec(frame) ?? [];
    const place = path && native.asWritten(path, Number(line), Number(column));
    if (place) frames.push(FRAME + (name && !NAMELESS.includes(name) ? `${name} (${place})` : place));
  }
  return [Error.prototype.toString.call(error), ...frames].join("\n");
}

/** Each as `name (place)`, or as its place alone. */
export function framesOf(error: Error): string[] {
  let stack = String(error.stack ?? "");
  // `Error.captureStackTrace` and `DOMException` leave the engine's own.
  if (stack.startsWith(FRAME)) stack = rewritten(error, stack);
  // A message may have lines that look like frames.
  if (error.message.includes("\n")) stack = stack.replace(error.message, "");
  return stack.split("\n").filter((line) => line.startsWith(FRAME)).map((line) => line.slice(FRAME.length));
}
