// The module `virgule`.

import { type Call, type Value, camelCase, valuesOf } from "./call.ts";
import { native } from "./native.ts";

/** Blames the caller's arguments. */
export class InvalidArguments extends Error {}

/** Text for the model. A plain string goes to the person. */
export function prompt(text: string): { tag: "prompt"; val: string } {
  return { tag: "prompt", val: String(text) };
}

/** All the values of an argument. A built component has no other way to them, and its code should run as a script. */
export function all(_call: Call, name: string): Value[] {
  const declared = native.job.arguments.find((argument) => camelCase(argument.name) === camelCase(name));
  return declared ? valuesOf(declared.name) : [];
}
